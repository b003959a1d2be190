import { phrase, token, word } from '../vocabulary';

/** The words by which pages show what a list, a row or a button is for. */

const whole = (choices: string): RegExp => new RegExp(`^[^\\p{L}\\d]*(?:${choices})[^\\p{L}\\d]*$`, 'iu');

const ACTION =
  'log ?(?:out|off)|sign ?(?:out|off)|delete|remove|buy|purchase|rent|check ?out|add to (?:cart|basket)|order now|(?:un)?subscribe|' +
  'upgrade|unlock|(?:un)?enroll?|donate|cancel|abmelden|ausloggen|löschen|entfernen|kaufen|(?:se )?déconnecter|déconnexion|supprimer|acheter|' +
  'cerrar sesión|salir|eliminar|borrar|comprar|sair|excluir|esci|elimina|acquista|uitloggen|verwijderen|kopen|wyloguj|usuń|kup|выйти|удалить|купить';
const ACTION_UNSPACED = 'ログアウト|削除|購入|退出登录|删除|购买|로그아웃|삭제|구매';
const EPISODE =
  'videos?|episodes?|ep|lessons?|lectures?|talks?|clips?|watch|part|chapters?|sessions?|playlist|curriculum|course|season|' +
  'folgen?|lektion(?:en)?|teil|épisodes?|leçons?|vidéos?|episodios?|lecci[oó]n(?:es)?|cap[ií]tulos?|aulas?|lezion[ei]|aflevering|odcinek|урок|серия|выпуск';
const MORE =
  '(?:load|show|view|see) (?:\\d+ )?(?:more|all|older)(?! (?:comments|replies|reviews)).{0,20}|more(?: (?:episodes|videos|lessons|results))?|expand all.{0,12}|' +
  'mehr(?: \\p{L}+){0,2}|weitere(?: \\p{L}+){0,2}|alle anzeigen|(?:voir|afficher|charger) (?:plus|tout).{0,20}|(?:ver|cargar|mostrar|carregar) (?:más|mais|todos).{0,20}|' +
  '(?:carica|mostra) altr[io].{0,12}|meer(?: \\p{L}+)?|(?:pokaż|załaduj) więcej|(?:показать|загрузить) (?:ещ[её]|больше)|もっと.{0,6}|さらに.{0,6}|.{0,4}更多|더 ?보기';
const NEXT =
  '(?:go to )?next(?: page)?|older(?: \\p{L}+)?|weiter|nächste(?: seite)?|(?:page )?suivante?|(?:página )?siguiente|próxima(?: página)?|successiva|avanti|volgende|następna|' +
  'далее|следующая|впер[её]д|次へ|次のページ|下一[页頁]|다음';

export const LIST_WORDS = {
  /** A label that starts or ends with an order. "3. Delete a branch" is a lesson. */
  action: new RegExp(
    `^[^\\p{L}\\d]*${word(ACTION)}|(?:^|[-–—:|(] ?|^\\P{L}*(?:\\p{L}+ ){1,2}(?=\\p{L}+en\\P{L}*$))${word(ACTION)}(?: now)?\\P{L}*$|${word(ACTION)}.*(?:[$€£¥] ?\\d|\\d ?[€円])|(?:${ACTION_UNSPACED})(?:する|하기)?$`,
    'iu',
  ),
  /** A whole part of a URL, or a class. */
  actionName:
    /^(?:(?:do|user|account)[-_]?)?(?:(?:log|sign)[-_]?(?:out|off)|delete|destroy|remove|buy|purchase|checkout|(?:add[-_]to[-_])?cart|(?:un)?subscribe|upgrade|(?:un)?enroll?|donate|cancel|abmelden|kaufen|deconnexion)(?:[-_]?(?:now|all|account|item|video|episode|lesson|course|season|btn|button|link|\d+))?(?:\.\w+)?$/i,
  /** Where a site sends a visitor who may not watch. */
  wallName:
    /^(?:log[-_]?in|sign[-_]?(?:in|up)|register|join|pricing|plans|paywall|premium|membership|locked)(?:\.\w+)?$/i,
  episode: phrase(EPISODE, '第 ?\\d+|動画|视频|レッスン|\\d+ ?[화강]'),
  related: phrase(
    'related|recommend\\p{L}*|suggest\\p{L}*|similar|you (?:may|might|will|.ll) (?:also )?\\p{L}+|(?:also|others) (?:like|watch|view)\\p{L}*|see also|more (?:from|like|to watch)|' +
      'other (?:shows|series|courses)|popular|trending|most (?:read|watched|viewed)|up next|watch next|comments|sponsored|' +
      'ähnliche\\p{L}*|empfehlung\\p{L}*|empfohlen\\p{L}*|auch (?:interessieren|gefallen)|beliebt\\p{L}*|similaires?|recommand\\p{L}*|(?:voir|lire|aimerez) aussi|' +
      'relacionad\\p{L}*|recomendad\\p{L}*|también te|correlati|consigliati|gerelateerd\\p{L}*|podobne|polecane|похожие|рекоменд\\p{L}*|смотрите также',
    '関連|おすすめ|相关|推荐|猜你喜欢|관련|추천',
  ),
  relatedClass: token(
    'related|recommended|recommendations?|suggest(?:ed|ions)|similar|up-?next|trending|popular|also-like|comments?|tags|breadcrumbs?|share|social|promo',
  ),
  /** It says what pressing does, and not what the video is. */
  generic: whole(
    '(?:watch|play|view|open|start|resume|continue)(?: (?:now|video|episode|lesson))?|ansehen|abspielen|regarder|lire|ver|reproducir|assistir|guarda|смотреть|再生|播放|재생',
  ),
  /** Beside a row's title, and it may differ on the next visit. */
  state: whole(
    'new|free|preview|locked|completed?|done|watched|(?:now )?playing|hd|\\d+ ?%|[\\d.,]+[km]? views|\\d+ \\p{L}+ ago',
  ),
  /** What a row or a player offers beside the video. */
  sideAction: whole(
    'transcript|slides|notes|resources|downloads?.*|share.*|(?:dis)?like.{0,6}|save.*|report|reply|edit|follow|embed|details|info|read more|mark .*|add .*|' +
      'prev(?:ious)?.{0,8}|next.{0,8}|back.*|home|log ?in|sign ?(?:in|up)|\\d{3,4}p\\d*|[\\d.]+ ?[x×]|(?:server|mirror|source) ?\\d+',
  ),
  locked: phrase('locked|premium|members only|gesperrt|verrouillée?|bloquead[ao]', '🔒'),
  trailer: phrase('trailer|teaser|promo|preview|bande-annonce|tráiler|трейлер', '予告'),
  section:
    /^\P{L}*(?:(?:season|series|section|module|unit|week|chapter|staffel|kapitel|modul|saison|chapitre|temporada|módulo|stagione|seizoen|sezon|сезон|модуль|раздел|シーズン|시즌) ?\d|第 ?\S{1,3} ?[季章])/iu,
  more: whole(MORE),
  moreClass: token('(?:load|show)-?more|more-(?:btn|button)'),
  next: new RegExp(`${whole(NEXT).source}|^[›»>→]$`, 'iu'),
  pagerClass: /pagina|pager|paging/,
  duration: /\(?(?<![\d:])(?:\d{1,2}:\d\d(?::\d\d)?|\d+ ?min(?:ute)?s?)(?![\d:\p{L}])\)?/iu,
  notPage: /\.(?:pdf|zip|jpe?g|png|gif|webp|svg|txt|docx?|pptx?|xlsx?|csv|xml|rss|srt|vtt)$/i,
  /** Query parameters that say where a click came from. */
  tracking: /^(?:utm_\w+|ref|referrer|from|source|fbclid|gclid|autoplay)$/i,
};
