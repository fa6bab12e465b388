// One curve on a canvas, with axes that grow to hold it. Its colours and font are the canvas's own.

const FONT_SIZE = 13.5; // the lengths here grow with the canvas's font, from this size
const MARGIN = { left: 48, right: 14, top: 30, bottom: 44 };
const TICK_SPACING = { x: 90, y: 48 };
const LEAST_SPAN = { x: 1, y: 10 }; // so that a shaft at rest does not fill the plot with noise
const LEAST_TICKS = 4; // before the step is rounded up: at least two are then left
const PADDING = 0.06;
const DENSE_PIXELS = 8000; // of a curve's length

export class Plot {
  #canvas;
  #loop = null;
  #isLive = false;
  #frame = 0;

  constructor(canvas) {
    this.#canvas = canvas;
    new ResizeObserver(() => this.#draw()).observe(canvas);
  }

  show(loop, isLive) {
    this.#loop = loop;
    this.#isLive = isLive;
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    const style = getComputedStyle(this.#canvas);
    const zoom = parseFloat(style.fontSize) / FONT_SIZE;
    const [width, height] = [this.#canvas.clientWidth / zoom, this.#canvas.clientHeight / zoom];
    const loop = this.#loop;
    if (!loop || height <= MARGIN.top + MARGIN.bottom) return;
    const scale = zoom * devicePixelRatio;
    this.#canvas.width = Math.round(width * scale);
    this.#canvas.height = Math.round(height * scale);
    const pen = this.#canvas.getContext("2d");
    pen.scale(scale, scale);
    const colour = (name) => style.getPropertyValue(`--${name}`);
    const x = axis(loop.x, MARGIN.left, width - MARGIN.right, LEAST_SPAN.x, TICK_SPACING.x);
    const y = axis(loop.y, height - MARGIN.bottom, MARGIN.top, LEAST_SPAN.y, TICK_SPACING.y);
    pen.font = `${FONT_SIZE}px ${style.fontFamily}`;
    pen.strokeStyle = colour("rule");
    pen.fillStyle = colour("muted");
    if (!loop.x.length) return drawEmpty(pen, width, height);
    drawGrid(pen, x, y);
    drawLabels(pen, x, y, loop);
    pen.strokeStyle = colour("first");
    drawCurve(pen, x, y, loop);
    pen.fillStyle = colour("second");
    if (this.#isLive) drawDot(pen, x.pixel(loop.x.at(-1)), y.pixel(loop.y.at(-1)));
  }
}

function axis(values, start, end, leastSpan, tickSpacing) {
  const [least, most] = [Math.min(0, ...values), Math.max(0, ...values)];
  const span = Math.max(most - least, leastSpan) * (1 + 2 * PADDING);
  const low = (least + most - span) / 2;
  const step = roundStep(span / Math.max(Math.abs(end - start) / tickSpacing, LEAST_TICKS));
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= low + span; n++) ticks.push(n * step);
  return { start, end, ticks, pixel: (value) => start + ((value - low) / span) * (end - start) };
}

function roundStep(rough) {
  const decade = 10 ** Math.floor(Math.log10(rough));
  return decade * [1, 2, 5, 10].find((multiple) => 1.3 * multiple * decade >= rough);
}

function drawEmpty(pen, width, height) {
  pen.textAlign = "center";
  pen.fillText("The curve is drawn here as the shaft moves.", width / 2, height / 2, width);
}

function drawGrid(pen, x, y) {
  pen.beginPath();
  for (const tick of x.ticks) {
    pen.moveTo(x.pixel(tick), y.start);
    pen.lineTo(x.pixel(tick), y.end);
  }
  for (const tick of y.ticks) {
    pen.moveTo(x.start, y.pixel(tick));
    pen.lineTo(x.end, y.pixel(tick));
  }
  pen.stroke();
}

function drawLabels(pen, x, y, loop) {
  const label = (tick) => String(Number(tick.toPrecision(6))).replace("-", "−");
  pen.textBaseline = "middle";
  pen.fillText(loop.y_title, 0, y.end - 18);
  pen.textAlign = "center";
  pen.fillText(loop.x_title, (x.start + x.end) / 2, y.start + 34);
  for (const tick of x.ticks) pen.fillText(label(tick), x.pixel(tick), y.start + 14);
  pen.textAlign = "right";
  for (const tick of y.ticks) pen.fillText(label(tick), x.start - 6, y.pixel(tick), x.start - 6);
}

// A dense curve gets a hairline, which is also the cheapest to draw.
function drawCurve(pen, x, y, loop) {
  const [lefts, tops] = [loop.x.map(x.pixel), loop.y.map(y.pixel)];
  let length = 0;
  pen.beginPath();
  lefts.forEach((left, n) => {
    pen.lineTo(left, tops[n]);
    if (n) length += Math.hypot(left - lefts[n - 1], tops[n] - tops[n - 1]);
  });
  pen.lineWidth = length > DENSE_PIXELS ? 1 / pen.getTransform().a : 2;
  pen.lineJoin = "bevel";
  pen.stroke();
}

function drawDot(pen, left, top) {
  pen.beginPath();
  pen.arc(left, top, 8, 0, 2 * Math.PI);
  pen.fill();
}
