// Start the page, and show what its address names.

import { byId, fill } from "./dom.js";
import { startForm } from "./form.js";
import { markCurrent, refreshJobs, startJobList } from "./job-list.js";
import { JobView } from "./job-view.js";
import { linkTo, linked } from "./labels.js";

let view = null;

function route() {
  const { job, compare } = linked();
  if (job !== view?.id) {
    view?.close();
    view = job ? new JobView(job) : null;
    document.title = "Farkas";
    byId("welcome").hidden = Boolean(view);
    fill(byId("job"), view?.element);
    if (view) fill(byId("refusal"));
    markCurrent();
  }
  view?.compareWith(compare);
}

startForm((job) => {
  location.hash = linkTo(job.id);
  refreshJobs();
});
startJobList();
addEventListener("hashchange", route);
route();
