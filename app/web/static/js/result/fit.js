// A table that is wider than its place would be cut in the middle of a number, and 15 would read as 1.

import { el } from "../dom.js";

/** The table in a frame, whose `data-fit` is the first of `layouts` in which it fits. Call `refit` if it changes. */
export function fitted(table, layouts) {
  const frame = el("div", { class: "scroll" }, table);
  let width = 0;
  frame.refit = () => {
    for (const layout of ["plain", ...layouts]) {
      frame.dataset.fit = layout;
      if (frame.scrollWidth <= frame.clientWidth) break;
    }
  };
  new ResizeObserver(([{ contentRect }]) => {
    if (contentRect.width !== width) requestAnimationFrame(frame.refit);
    width = contentRect.width;
  }).observe(frame);
  return frame;
}
