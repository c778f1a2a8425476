// Tells a request's journey in words, beside or under its map.
// Users' text only ever goes into textContent.
function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

class JourneyPanel {
  // `onChoose` is given the Interest whose button is pressed.
  constructor(element, data, onChoose) {
    Object.assign(this, { element, data, onChoose, request: null, attempt: null, buttons: [], rows: [] });
    this.causes = new Map(data.causes.map(([key, title, meaning]) => [key, { title, meaning }]));
  }

  outcomeOf(request) {
    return request.cause ? this.causes.get(request.cause).title : "Satisfied";
  }

  // The buttons last as long as the request, so that a pressed one keeps the focus.
  showRequest(request, otherwise) {
    const { element } = this;
    Object.assign(this, { request, attempt: null, rows: [] });
    element.replaceChildren();
    if (!request) return otherwise && add(element, "p", otherwise);
    const verdict = add(element, "p");
    add(verdict, "strong", `${this.outcomeOf(request)}. `);
    verdict.append(this.verdictOn(request));
    this.buttons = (request.attempts.length > 1 ? request.attempts : []).map((each, number) => {
      const button = add(element, "button", `Interest ${number + 1}${number === request.judged ? " (judged)" : ""}`);
      button.addEventListener("click", () => this.onChoose(each));
      return button;
    });
    this.details = add(element, "div");
  }

  showAttempt(attempt, shareOf) {
    if (attempt !== this.attempt) this.list((this.attempt = attempt));
    for (const [row, ms] of this.rows) row.classList.toggle("ahead", shareOf(ms) < 1);
  }

  list(attempt) {
    const { request, details, data } = this;
    this.buttons.forEach((button, number) => button.setAttribute("aria-pressed", request.attempts[number] === attempt));
    details.replaceChildren();
    if (request.cause || request.attempts.length > 1) add(details, "p", `This Interest: ${this.endOf(attempt)}`);
    const table = add(add(details, "table"), "tbody");
    this.rows = [...attempt.steps, ...attempt.failed].map((step, number) => {
      const hasFailed = number >= attempt.steps.length;
      const row = add(table, "tr", "", hasFailed ? "failed" : step[3] === DATA ? "data" : "interest");
      add(row, "td", `${step[0].toFixed(2)} ms`, "number");
      add(row, "td", this.describe(step, hasFailed));
      return [row, step[0]];
    });
    if (attempt.marks.length) add(details, "p", `In green: ${attempt.marks.map((shape) => data.shapes[shape].label).join("; ")}.`);
    const reached = attempt.spread.length / 2, when = attempt.cause ? "in time" : "before the Data came";
    add(details, "p", `It reached ${reached} other station${reached === 1 ? "" : "s"} ${when}.`);
  }

  verdictOn({ name, cause, latency, response, judged, attempts }) {
    const count = attempts.length, inMs = (value) => `${value.toLocaleString("en")} ms`;
    if (cause) {
      const which = judged === null || count === 1 ? "" : ` Interest ${judged + 1} of ${count} is judged: the last that had a path.`;
      return this.causes.get(cause).meaning + which;
    }
    if (count === 1) return `${name} came in ${inMs(response)}.`;
    return `${name} came ${inMs(response)} after the first of ${count} Interests (response time), and ${inMs(latency)} after the last (latency).`;
  }

  endOf({ cause, steps, spread }) {
    if (!cause) return "Satisfied.";
    const [, , station, kind] = steps.at(-1);
    const wentAside = kind === INTEREST && spread.some((end, k) => k % 2 === 0 && end === station);
    const words = kind === DATA ? "Its Data got as far as" : wentAside ? "Its way to a producer ended at" : "It got as far as";
    return `${this.causes.get(cause).title}. ${words} ${this.data.ids[station]}.`;
  }

  describe([, sender, receiver, kind], hasFailed) {
    const { ids } = this.data, packet = kind === DATA ? "Data" : "Interest";
    if (receiver < 0) return `${packet}: ${ids[sender]} broadcast it, and no new station took it in`;
    if (sender !== receiver) return `${packet}: ${ids[sender]} → ${ids[receiver]}${hasFailed ? ", which did not take it in" : ""}`;
    return `${ids[receiver]} ${kind === DATA ? "answers" : "asks"}`;
  }
}
