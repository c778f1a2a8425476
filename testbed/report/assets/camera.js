// What part of the map is in view, and how a mouse, keys and fingers move it.
// Maps that stand side by side share one camera. Places are in the grid units of replay.py.
class Camera {
  constructor(onMove) {
    // The point in the middle, and pixels a unit.
    Object.assign(this, { x: 0, y: 0, scale: 1, width: 0, height: 0, fitted: 1, onMove });
    this.lastScroll = -Infinity;
    addEventListener("scroll", (event) => (this.lastScroll = event.timeStamp));
  }

  onScreen([x, y]) {
    return { x: this.width / 2 + (x - this.x) * this.scale, y: this.height / 2 - (y - this.y) * this.scale };
  }

  show([xmin, ymin, xmax, ymax]) {
    Object.assign(this, { x: (xmin + xmax) / 2, y: (ymin + ymax) / 2 });
    this.scale = Math.max(1e-6, Math.min(this.width / (xmax - xmin), this.height / (ymax - ymin)));
    this.onMove();
  }

  pan(right, down) {
    this.x -= right / this.scale;
    this.y += down / this.scale;
    this.onMove();
  }

  // What is under `spot` stays there.
  zoom(factor, spot = { x: this.width / 2, y: this.height / 2 }) {
    const scale = Math.min(2, Math.max(this.fitted / 3, this.scale * factor)), shrink = 1 / this.scale - 1 / scale;
    this.x += (spot.x - this.width / 2) * shrink;
    this.y -= (spot.y - this.height / 2) * shrink;
    this.scale = scale;
    this.onMove();
  }

  // `onPoint` is told where a pointer rests, and null when a mouse leaves.
  steerFrom(canvas, onPoint) {
    const pressed = new Map(), spotOf = (event) => ({ x: event.offsetX, y: event.offsetY });
    const apart = (one, other) => Math.hypot(one.x - other.x, one.y - other.y);
    canvas.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      pressed.set(event.pointerId, spotOf(event));
      canvas.setPointerCapture(event.pointerId);
      onPoint(spotOf(event));
    });
    canvas.addEventListener("pointermove", (event) => {
      const before = pressed.get(event.pointerId), now = spotOf(event);
      if (!before) return onPoint(now);
      const other = [...pressed.values()].find((spot) => spot !== before);
      pressed.set(event.pointerId, now);
      this.pan((now.x - before.x) / pressed.size, (now.y - before.y) / pressed.size);
      if (other && apart(before, other)) this.zoom(apart(now, other) / apart(before, other), between(now, other, 0.5));
    });
    for (const name of ["pointerup", "pointercancel"]) canvas.addEventListener(name, (event) => pressed.delete(event.pointerId));
    canvas.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && onPoint(null));
    canvas.addEventListener("dblclick", (event) => this.zoom(event.shiftKey ? 0.5 : 2, spotOf(event)));
    canvas.addEventListener("wheel", (event) => {
      // A reader who scrolls down the page must not be caught by the map.
      const isPassing = event.timeStamp - this.lastScroll < 250 || (event.deltaY > 0 && this.scale <= this.fitted * 1.001);
      if (!event.deltaY || (isPassing && !event.ctrlKey)) return;
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
      this.zoom(Math.exp(-Math.max(-150, Math.min(150, pixels)) / 300), spotOf(event));
    }, { passive: false });
  }
}

const between = (from, to, share) => ({ x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) });
