import type { Dom } from './dom';

/** Something that the page asks of a visitor before it shows its content. */
export interface Gate {
  kind: 'age' | 'login' | 'dialog';
  box: HTMLElement;
  text: string;
  /** It lies over the whole page. */
  isModal: boolean;
  /** The button that leads in. None if the gate has fields to fill. */
  button?: HTMLElement;
}

/** The gates on show, age questions first. */
export function findGates(dom: Dom): Gate[] {
  const MAX_GATE_TEXT = 1500;
  const textOf = (box: HTMLElement): string => (box.innerText ?? '').trim().replace(/\s+/g, ' ');
  const isPressable = (element: Element): boolean =>
    element.matches('button, a, [role=button], [onclick], input[type=button], input[type=submit]') ||
    getComputedStyle(element).cursor === 'pointer';
  const buttonsIn = (box: HTMLElement): HTMLElement[] =>
    [...box.querySelectorAll<HTMLElement>('*')]
      .slice(0, 300)
      .filter((element) => isPressable(element) && dom.isShown(element))
      .filter((element, _, all) => !all.some((other) => other !== element && other.contains(element)));
  const isDialog = (box: Element): boolean => box.matches('dialog, [role=dialog], [role=alertdialog]');
  const isCover = (box: Element): boolean => isDialog(box) || /fixed|absolute/.test(getComputedStyle(box).position);
  const isModal = (box: Element): boolean => {
    const { width, height } = dom.rectOf(box);
    const isFixed = getComputedStyle(box).position === 'fixed';
    return box.matches(':modal, [aria-modal=true]') || (isFixed && width * height > 0.6 * innerWidth * innerHeight);
  };
  const says = (pattern: 'affirm' | 'deny' | 'accept' | 'guest' | 'playName') => (button: HTMLElement) =>
    dom.matches(pattern, dom.nameOf(button));

  function gateOf(kind: Gate['kind'], box: HTMLElement): Gate {
    const buttons = buttonsIn(box).filter((button) => !says('deny')(button));
    const hasFields = [...box.querySelectorAll('select, input:not([type=button], [type=submit])')].some(dom.isShown);
    const button =
      buttons.find(says(kind === 'login' ? 'guest' : 'affirm')) ??
      buttons.find(says('accept')) ??
      buttons.find((one) => !one.matches('a')) ??
      buttons[0];
    const isFormFirst = hasFields && !(button && says('guest')(button));
    const text = textOf(box);
    return { kind, box, text, isModal: dom.ancestors(box).some(isModal), button: isFormFirst ? undefined : button };
  }

  /** The overlay that holds a question, or else the least that holds it and a button. */
  function boxAround(question: HTMLElement): HTMLElement | undefined {
    const chain = [...(dom.ancestors(question) as HTMLElement[]), document.body];
    const boxes = chain.filter((box) => textOf(box).length <= MAX_GATE_TEXT && buttonsIn(box).length > 0);
    const cover = boxes.find((box) => isCover(box) && !box.querySelector('video, main'));
    const [least] = boxes;
    if (cover || !least || question.closest('footer')) return cover;
    // A notice beside a player, or a reader's comment, asks nothing, unless a button there says yes.
    const buttons = buttonsIn(least);
    const isNotice =
      least.querySelector('video, iframe') || (least.querySelector('h1') && buttons.some(says('playName')));
    const isRemark = question.closest('blockquote, [class*=comment i], [id*=comment i]');
    return (isNotice || isRemark) && !buttons.some(says('affirm')) ? undefined : least;
  }

  const blocks = dom
    .all('h1, h2, h3, h4, p, div, section, span, label, legend, button, a, dialog, form')
    .slice(0, 8000);
  const lines = blocks.filter((block) => block.childElementCount < 6 && (block.textContent ?? '').length < 600);
  const asking = (pattern: 'ageQuestion' | 'loginDemand'): HTMLElement[] =>
    lines
      .filter((line) => dom.matches(pattern, line.textContent ?? '') && dom.isShown(line))
      .filter((line, _, all) => !all.some((other) => other !== line && line.contains(other)))
      .slice(0, 10)
      .flatMap((line) => boxAround(line) ?? []);
  const overlays = blocks.filter(
    (box) =>
      (isCover(box) || dom.matches('ageClass', dom.wordsOf(box))) &&
      dom.isShown(box) &&
      !box.querySelector('video, main') &&
      textOf(box).length <= MAX_GATE_TEXT &&
      buttonsIn(box).length > 0,
  );
  // In a language that we lack, an age question is still a number and a question mark, with no play button.
  const looksLikeAge = (box: HTMLElement): boolean => {
    if (dom.matches('ageClass', dom.wordsOf(box))) return true;
    if (!dom.matches('ageNumber', textOf(box))) return false;
    const answers = buttonsIn(box).filter((button) => !dom.matches('ageNumber', textOf(button)));
    const countsPartners = dom.matches('consent', textOf(box)) && !answers.some(says('affirm'));
    return answers.length > 0 && !answers.some(says('playName')) && !countsPartners;
  };
  return [
    ...[...asking('ageQuestion'), ...overlays.filter(looksLikeAge)].map((box) => gateOf('age', box)),
    ...asking('loginDemand').map((box) => gateOf('login', box)),
    ...overlays.filter((box) => isDialog(box) || isModal(box)).map((box) => gateOf('dialog', box)),
  ];
}

/** Selectors for an element, the most readable first. The last is its full path. */
export function selectorsFor(element: Element): string[] {
  const steps: string[] = [];
  for (let at: Element | null = element; at && at !== document.body; at = at.parentElement)
    steps.unshift(`${CSS.escape(at.localName)}:nth-child(${[...(at.parentNode?.children ?? [])].indexOf(at) + 1})`);
  const label = (element instanceof HTMLInputElement ? element.value : (element.textContent ?? '')).trim();
  return [
    ...(element.id ? [`#${CSS.escape(element.id)}`] : []),
    ...(label && label.length <= 60 ? [`text=${JSON.stringify(label.replace(/\s+/g, ' '))}`] : []),
    [...(element.getRootNode() === document ? ['body'] : []), ...steps].join(' > '),
  ];
}
