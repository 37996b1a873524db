// The picture in the console, which is fed with the latest spans again and again.

import { Clock } from "./clock.js";
import { child, setText } from "./dom.js";
import { HistoryList, historyOf } from "./history.js";
import { Picture } from "./picture.js";
import { Run } from "./run.js";

/** A small model leaves room for the list of those who wait. A larger one needs the room itself. */
const [SMALL_HEIGHT, HEIGHT, PHONE_HEIGHT, MOST_NODES_OF_SMALL] = [190, 380, 800, 6];

export class LivePicture {
  /** @param {HTMLElement} element */
  constructor(element) {
    this.element = element;
    this.picture = new Picture(
      element,
      () => this.height(),
      () => this.showHistory(),
    );
    this.heading = child(element, "p", "followed");
    this.history = new HistoryList(child(element, "ol", "history"), undefined);
    /** @type {import("./run.js").Data | undefined} */
    this.data = undefined;
    /** @type {string | undefined} The floor plan's picture, which is fetched once. Empty until it has come. */
    this.image = undefined;
  }

  height() {
    if ((this.data?.nodes.length ?? 0) <= MOST_NODES_OF_SMALL) return SMALL_HEIGHT;
    return innerWidth < 700 ? PHONE_HEIGHT : HEIGHT;
  }

  /**
   * @param {import("./run.js").Data | null} data
   * @param {boolean} isNewRun
   */
  show(data, isNewRun) {
    if (isNewRun) {
      this.image = undefined;
      this.picture.reset();
    }
    this.element.hidden = !data?.nodes.length;
    this.data = data ?? undefined;
    if (!data) return;
    if (data.floorPlan && this.image === undefined) this.fetchFloorPlan();
    if (data.floorPlan) data.floorPlan.image = this.image;
    this.picture.feed(new Run(data));
    this.picture.show(data.to, !isNewRun);
    this.showHistory();
  }

  async fetchFloorPlan() {
    this.image = "";
    // If the program does not answer, the console says so, and the next state asks again.
    this.image = await fetch("floor-plan").then(
      (response) => (response.ok ? response.text() : undefined),
      () => undefined,
    );
    if (this.image) this.show(this.data ?? null, false);
  }

  showHistory() {
    const { run, followed } = this.picture;
    const life = run?.lives.get(followed);
    // The history of one who has left long ago stays as it was.
    if (!run || (followed && !life)) return;
    const clock = new Clock(run.data.clock, run.data.clock ? 1 : 0.01);
    const isCut = life && life.from < run.data.from;
    setText(
      this.heading,
      life ? run.titleOf(followed) + (isCut ? `, in full from ${clock.phrase(run.data.from)}` : "") : "",
    );
    this.history.set(historyOf(run, clock, followed), clock);
    this.history.show(run.data.to);
  }
}
