import { extensionPattern } from '../../base/bytes/extensions';

/** The words by which pages show what a thing is. They are general habits of the web, never one site's. */

export const word = (choices: string): string => `(?<!\\p{L})(?:${choices})(?!\\p{L})`;
export const token = (choices: string): RegExp => new RegExp(`(?:^|[\\s-])(?:${choices})(?:$|[\\s-])`);
export const phrase = (spaced: string, unspaced: string): RegExp => new RegExp(`${word(spaced)}|${unspaced}`, 'iu');

const AD = 'ad|ads|advert|advertisement|advertising|sponsored|sponsor|preroll|pre-roll|adslot';
const AD_LABEL =
  'ad|advert|advertisement|sponsored|werbung|anzeige|publicité|publicidad|anuncio|anúncio|pubblicità|reklama?|реклама|広告|广告|廣告|광고';

const AGE = '(?<![\\d:.,])(?:1[6-9]|2[01])(?![\\d%]|[:.,]\\d)';

export const VOCABULARY = {
  playName: phrase(
    'play|watch(?! later| ?list| next| history)|start (?:the )?(?:video|playback|watching|lesson)|load (?:the )?(?:video|player)|' +
      'abspielen|wiedergabe|wiedergeben|ansehen|lecture(?=$| de| vid)|lire(?=$| la vid)|regarder|reproducir|ver v[ií]deo|reproduzir|assistir|' +
      'riproduci|guarda|afspelen|odtwórz|odtwarzaj|spela|afspil|spill av|toista|přehrát|lejátszás|redare|oynat|putar|phát|' +
      'воспроизвести|смотреть|відтворити|αναπαραγωγή|تشغيل|نمایش|הפעל|נגן',
    '再生|播放|재생|เล่น|चलाएं|[▶►▷⏵]',
  ),
  playClass: token('play|playbtn|playbutton|bigplay|playpause|start-video'),
  risky: phrase(
    'buy|purchase|pay|rent|order|cart|checkout|subscribe|upgrade|donate|trial|sign[- ]?(?:in|up|out)|log[- ]?(?:in|out)|register|' +
      'delete|install|download|google[- ]play|play[- ]store|next|previous|kaufen|abonnieren|acheter|comprar|acquista|купить',
    '購入|购买|구매|[$€£¥] ?\\d|\\d ?[€円]',
  ),
  consent:
    /cookie|consent|gdpr|privacy|tracking|datenschutz|einwillig|confidentialit|privacidad|куки|クッキー|同意|쿠키|隐私/i,
  decline: phrase(
    "reject|decline|deny|refuse|disagree|no,? thanks|do not|don't|necessary|essential|required only|without accepting|" +
      'ablehnen|notwendige|essenzielle|refuser|sans accepter|rechazar|rifiuta|rejeitar|recusar|weigeren|odrzuć|avvisa|отклонить',
    '拒否|同意しない|拒绝|거부',
  ),
  accept: phrase(
    'accept|agree|allow|ok|okay|got it|understand|close|dismiss|continue|akzeptieren|zustimmen|einverstanden|accepter|aceptar|accetta|aceitar|accepteren|принять',
    '同意|接受|동의|^[×✕]$',
  ),
  ageQuestion: phrase(
    `(?:are you|you are|you.re|i am|i.m|must be|have to be) (?:aged? |over |at least |above |older than |the age of )*${AGE}(?! (?!years?|yrs|or|and|to)\\p{L})|` +
      `${AGE}\\+? (?:years? )?(?:old |of age )?(?:or|and) (?:older|over|above)|(?:confirm|verify|enter) your age|how old are you|` +
      'age[- ](?:verification|check|restricted)|(?:legal|legal drinking|legal smoking) age|old enough to (?:drink|enter|view|watch)|' +
      'your (?:date of birth|birth ?date|year of birth)|(?:are you|i am|i.m) an adult|' +
      `(?:bist du|sind sie|ich bin) (?:\\p{L}+ ){0,3}(?:${AGE}|volljährig)|alters(?:prüfung|verifikation|bestätigung|nachweis)|` +
      `(?:avez-vous|as-tu|j.ai) (?:\\p{L}+ ){0,3}${AGE} ans|(?:êtes-vous|je suis) majeure?|l.âge légal|` +
      `(?:eres|es usted|soy|ser|é|sou) ma[yi]or de (?:edad|idade|${AGE})|(?:tienes|tiene|tengo|tem|tenho|hai|ho) (?:\\p{L}+ ){0,3}${AGE} (?:años|anos|anni)|` +
      `(?:sei|sono) maggiorenne|(?:ben je|bent u|ik ben|är du|er du|czy masz|mam) (?:\\p{L}+ ){0,3}${AGE}|pełnoletni\\p{L}*|` +
      `(?:вам|мне|тебе) (?:\\p{L}+ ){0,2}${AGE}|совершеннолетн\\p{L}*|${AGE} yaşından büyük`,
    `${AGE} ?[歳才]以上(?:です|で(?:ある|あれ))|年齢(?:確認|認証)|[满滿] ?${AGE} ?[周週]?[岁歲]|年[龄齡](?:验证|驗證|确认|確認)|${AGE} ?세 이상|성인 ?인증`,
  ),
  ageNumber: new RegExp(`${AGE}(?!:)[^.!?]{0,40}[?？؟]|${AGE} ?\\+[^]{0,200}[?？؟]`, 'u'),
  ageClass: token('age-?(?:gate|check|checker|verification|verify|confirm|confirmation|wall)'),
  loginDemand: phrase(
    '(?:log ?in|sign ?in|sign up|subscribe|register) to (?:watch|view|continue|see|play)|(?:members|subscribers) only|must be (?:logged|signed) in|login required|' +
      'melden? (?:sie sich|dich) an,? um|anmelden,? um|(?:connectez|abonnez)-vous pour|inicia sesión para|faça login para|accedi per|log in om|' +
      'zaloguj się,? aby|войдите,? чтобы',
    'ログイン(?:して|が必要)|登[录錄入][后後]|请先?登录|로그인(?:이 필요| 후)',
  ),
  affirm: phrase(
    'yes|i am|i.m|enter|confirm|ja|ich bin|oui|j.ai|s[ií]|sì|sim|soy|tak|да|evet|kyllä|igen|ano',
    'はい|^是|已[满滿]|^[예네]',
  ),
  deny: phrase(
    'no|not|under|leave|exit|nein|nicht|non|não|nee|nej|nei|nie|нет|hayır|ei|nem|ne',
    'いいえ|^否|未[满滿満]|아니',
  ),
  guest: phrase('guest|not now|later|without|skip|gast|später|invité|plus tard|invitado', 'ゲスト|游客'),
  openClass: token('active|current|selected|playing'),
  close: /^(close|dismiss|no,? thanks|[×✕])$/i,
  skipAd: new RegExp(
    `^(?=.{0,40}$)(?:skip(?: (?:this |the )?(?:${AD}|in \\d).*)?\\W*$|.*(?:überspringen|passer l.annonce|ignorer l|saltar anuncio|omitir anuncio|пропустить рекламу|スキップ|跳过广告|건너뛰기))`,
    'iu',
  ),
  adLabel: new RegExp(
    `^(?:${AD_LABEL})(?:$|\\s*[-:·•(–—|\\d].{0,50}$| (?:ends|will|playing|break).{0,30}$)|^(?:your )?video (?:will|starts|resumes|plays).{0,30}$`,
    'iu',
  ),
  adClass: new RegExp(
    `(?:^|\\s|(?<!has|no|with|without|hide|show)-)(?:${AD})(?:$|\\s|-(?!free|enabled|supported|created|loaded|done|ended|finished))`,
  ),
  asideClass: token(
    'related|recommended|recommendations?|suggest(?:ed|ions)|sidebar|up-?next|previews?|teasers?|trending|carousel|hover|more-videos',
  ),
  bannerClass: token('hero|banner|background|bg|promo|masthead|backdrop'),
  mediaMention: new RegExp(`\\.(${extensionPattern('video', 'manifest')})\\b|video\\\\?/|mpegurl|dash\\+xml`, 'i'),
  sectionHeading:
    /^(comments?|related.*|recommended.*|up next|more (videos|from).*|share|description|transcript|menu|\d+ comments|loading\W*|video player.*)$/i,
};

export type Vocabulary = typeof VOCABULARY;

/** In a URL or a JSON key: this is not the page's own video. */
export const FOREIGN_WORD = token(
  `${AD}|vast|midroll|postroll|related|recommended|recommendations?|suggest(?:ed|ions)|up-?next|next|previews?|teasers?|trailers?|promos?|banner|hover|thumbnails?|background`,
);
/** These say nothing of what a file holds. */
export const FILLER_WORD = /(?<![a-z\d])(videos?|clips?|media|loop|[a-z]|\d+s?)(?![a-z\d])/;
export const AD_WORD = token(`${AD}|vast|midroll|postroll`);
export const QUALITY_WORD =
  /(?<![a-z\d])(\d{3,4}[pi]\d*|\d{3,4}x\d{3,4}|\d+k(bps)?|[fqu]?hd|sd|[hl]q|hi(gh)?|low?|med(ium)?|mid|best|original|source|auto|hls|dash|mp4|webm|small|large|quality|240|360|480|540|720|1080|1440|2160)(?![a-z\d])/i;
