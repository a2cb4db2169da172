"use strict";
// Every figure shown is a point of the contours: nothing is interpolated or extrapolated.
(() => {
  const element = (id) => document.getElementById(id);
  const grid = JSON.parse(element("grid").textContent);
  const { sizes, gammas, power, type1, chosen } = grid;
  const [sizeInput, gammaInput] = [element("size"), element("gamma")];
  const targetInputs = [element("power"), element("alpha")];
  const lastSize = sizes.length - 1;
  const lastGamma = gammas.length - 1;
  const [LEFT, RIGHT, TOP, BOTTOM] = [70, 390, 10, 230];
  const ROUNDING = 1e-9;

  const count = (n) => n.toLocaleString("en");
  const rate = (x) => (x >= 0.01 || x === 0 ? x.toFixed(4) : x.toPrecision(3));
  const threshold = (x) => {
    // Where the expected loss decides, each γ stands for a limit on it.
    if (grid.loss) return String(+((grid.loss * (1 - x)) / x).toPrecision(4));
    const decimals = Math.min(15, Math.max(4, 4 - Math.floor(Math.log10(Math.min(x, 1 - x)))));
    return x === gammas[chosen[1]] ? grid.gamma : x.toFixed(decimals).replace(/0+$/, "");
  };
  const targets = () => targetInputs.map((input) => (input.value === "" ? null : +input.value));
  const holds = (i, j, alpha) => alpha === null || type1[i][j] <= alpha + ROUNDING;
  const reaches = (i, j, wanted) => wanted === null || power[i][j] >= wanted - ROUNDING;

  // At each size, the lowest γ that holds α. With no α, γ is where its slider is.
  function smallest(wanted, alpha) {
    for (let i = 0; i <= lastSize; i++) {
      const j = alpha === null ? +gammaInput.value : gammas.findIndex((_, k) => holds(i, k, alpha));
      if (j >= 0 && reaches(i, j, wanted)) return [i, j];
    }
    return null;
  }

  function smallestInWords(wanted, alpha) {
    if ([wanted, alpha].some((x) => x !== null && !(x > 0 && x < 1))) {
      return "A target lies between 0 and 1.";
    }
    if (wanted === null) return "Give a power to find the smallest design.";
    const found = smallest(wanted, alpha);
    if (!found) return "No design in this range meets these targets.";
    const [i, j] = found;
    const design = `n = ${count(sizes[i])} with ${grid.symbol} = ${threshold(gammas[j])}`;
    const isAtEdge = i === 0 || (alpha !== null && j === 0 && (grid.loss || gammas[0] > 0.5));
    const beyond = isAtEdge ? " That is the edge of the range, so a smaller one may do." : "";
    return `The smallest design here that meets these targets is ${design}.${beyond}`;
  }

  // The chosen design, at the study's own targets, has the verdict that the whole report gives.
  function verdictInWords(i, j, wanted, alpha) {
    const hasOwnTargets = targetInputs.every((input) => +input.value === +input.defaultValue);
    if (hasOwnTargets && i === chosen[0] && j === chosen[1]) return grid.verdict;
    const gaps = [wanted && wanted - power[i][j], alpha && type1[i][j] - alpha];
    const sentences = ["power", grid.error].map((name, k) => {
      if (gaps[k] === null) return "";
      if (gaps[k] <= ROUNDING) return `The ${name} meets the target.`;
      const isClose = gaps[k] <= grid.errors[k];
      return `The ${name} is ${isClose ? "close, within simulation error" : "missed"}.`;
    });
    return sentences.join(" ").trim();
  }

  const share = (values, k) => (values[k] - values[0]) / (values.at(-1) - values[0] || 1);
  const x = (i) => LEFT + share(sizes, i) * (RIGHT - LEFT);
  const y = (j) => BOTTOM - share(gammas, j) * (BOTTOM - TOP);
  const between = (place, k, last) =>
    [Math.max(k - 1, 0), Math.min(k + 1, last)].map((other) => (place(k) + place(other)) / 2);

  function draw(i, j, wanted, alpha) {
    const cells = sizes.flatMap((_, a) =>
      gammas.flatMap((_, b) => {
        const [[x0, x1], [y0, y1]] = [between(x, a, lastSize), between(y, b, lastGamma)];
        return holds(a, b, alpha) && reaches(a, b, wanted) ? [`M${x0} ${y0}H${x1}V${y1}H${x0}z`] : [];
      }),
    );
    const label = (text, left, top, anchor) =>
      `<text x="${left}" y="${top}" text-anchor="${anchor}">${text}</text>`;
    element("map").innerHTML = [
      `<path class="meets" d="${cells.join("")}"/>`,
      `<path class="frame" d="M${LEFT} ${TOP}H${RIGHT}V${BOTTOM}H${LEFT}z"/>`,
      `<circle class="ring" cx="${x(chosen[0])}" cy="${y(chosen[1])}" r="7"/>`,
      `<circle cx="${x(i)}" cy="${y(j)}" r="4"/>`,
      label(count(sizes[0]), LEFT, BOTTOM + 16, "start"),
      label("n", (LEFT + RIGHT) / 2, BOTTOM + 16, "middle"),
      label(count(sizes[lastSize]), RIGHT, BOTTOM + 16, "end"),
      label(threshold(gammas[0]), LEFT - 5, BOTTOM, "end"),
      label(grid.symbol, LEFT - 5, (TOP + BOTTOM) / 2, "end"),
      label(threshold(gammas[lastGamma]), LEFT - 5, TOP + 9, "end"),
      label("Shaded: meets the targets. Ring: the chosen design.", RIGHT, BOTTOM + 36, "end"),
    ].join("");
  }

  function show() {
    const [i, j] = [+sizeInput.value, +gammaInput.value];
    const [wanted, alpha] = targets();
    const texts = {
      "size-shown": count(sizes[i]),
      "gamma-shown": threshold(gammas[j]),
      "power-shown": rate(power[i][j]),
      "type1-shown": rate(type1[i][j]),
      verdict: verdictInWords(i, j, wanted, alpha),
      smallest: smallestInWords(wanted, alpha),
    };
    for (const [id, text] of Object.entries(texts)) element(id).textContent = text;
    sizeInput.setAttribute("aria-valuetext", texts["size-shown"]);
    gammaInput.setAttribute("aria-valuetext", texts["gamma-shown"]);
    draw(i, j, wanted, alpha);
  }

  function reset() {
    [sizeInput.value, gammaInput.value] = chosen;
    for (const input of targetInputs) input.value = input.defaultValue;
    show();
  }

  [sizeInput.max, gammaInput.max] = [lastSize, lastGamma];
  element("explorer").addEventListener("input", show);
  element("reset").addEventListener("click", reset);
  reset();
  element("explorer").hidden = false;
})();
