// Reading the picture of the replay and the console as a viewer would: by its words, and by where its dots are.

/**
 * Runs in the page. For each card: those who wait and the items, each by its caption and by its dots and `+` count.
 */
export function readCards() {
  /** @param {Element} element */
  const middle = (element) => {
    const { x, y, width, height } = element.getBoundingClientRect();
    return { x: x + width / 2, y: y + height / 2, width };
  };
  const dots = [...document.querySelectorAll(".picture circle.dot")].map(middle).filter((dot) => dot.width > 2);
  /** @param {Element} element */
  const dotsIn = (element) => {
    const { left, right, top, bottom } = element.getBoundingClientRect();
    return dots.filter(({ x, y }) => x > left && x < right && y > top && y < bottom).length;
  };
  const cards = [...document.querySelectorAll(".picture .node")].map((card) => {
    /** @type {(selector: string, value: (element: Element) => number) => number} */
    const sum = (selector, value) =>
      [...card.querySelectorAll(selector)].reduce((total, element) => total + value(element), 0);
    /** @param {Element} text */
    const number = (text) => parseInt(text.textContent?.replace(",", "") || "0");
    /** @param {string} part */
    const row = (part) => [
      sum(`${part} > .caption`, number),
      sum(`${part} > .lane`, dotsIn) + sum(`${part} > .more`, number),
    ];
    const units = [...card.querySelectorAll(".unit")].map((unit) => ({
      ...middle(unit),
      look: unit.classList[1],
      dots: dotsIn(unit),
    }));
    const found = {
      waiting: row("g:is(.queue, .put):not(.node)"),
      stored: row(".items"),
      counted: sum(".more", number),
      units,
    };
    return /** @type {const} */ ([
      card.querySelector("title")?.textContent ?? "",
      { ...found, inUse: sum(".units > rect + .caption", number) },
    ]);
  });
  return Object.fromEntries(cards);
}
