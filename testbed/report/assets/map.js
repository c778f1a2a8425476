// Draws one run on a canvas, from the data that replay.py packs.
const INTEREST = 0, DATA = 1, UNDELIVERED = 2;
const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);

class RunMap {
  static ABSENT = 0xffff;
  static MOST_NAMED = 12;
  static COLOURS = "map street building ink faint car server RSU consumer producer interest data failed".split(" ");
  // In the order of drawing. A shape is a regular polygon, or a star.
  static MARKS = {
    car: { radius: 3.2, corners: 12 },
    server: { radius: 7, corners: 6 },
    RSU: { radius: 9, corners: 3 },
    consumer: { radius: 7, corners: 4 },
    producer: { radius: 11, corners: 10, inner: 0.45 },
  };

  constructor(canvas, data, camera) {
    Object.assign(this, { canvas, data, camera, pen: canvas.getContext("2d"), spots: [], pointed: -1 });
    this.backdrop = document.createElement("canvas");
    this.places = unpack(data.places, Uint16Array);
    this.hopTimes = unpack(data.packets.times, Float32Array);
    this.hops = unpack(data.packets.hops, Uint16Array);
    [this.streets, this.buildings] = [data.streets, data.buildings].map(RunMap.outline);
    this.notable = [...data.parts.keys()].filter((station) => data.parts[station] !== "car");
  }

  static outline(shapes) {
    const path = new Path2D(), points = unpack(shapes.places, Uint16Array);
    let at = 0;
    for (const length of unpack(shapes.lengths, Uint32Array)) {
      for (let k = 0; k < length; k++, at += 2) path[k ? "lineTo" : "moveTo"](points[at], points[at + 1]);
    }
    return path;
  }

  // Where a station is on the grid; null if it is off the road.
  placeOf(station, time) {
    const { data, places } = this, count = data.ids.length;
    const exact = Math.min(1, time / data.end) * data.steps, step = Math.min(Math.floor(exact), data.steps - 1);
    let from = 2 * (step * count + station), to = from + 2 * count;
    if (places[from] === RunMap.ABSENT || places[to] === RunMap.ABSENT) from = to = exact - step < 0.5 ? from : to;
    if (places[from] === RunMap.ABSENT) return null;
    return [0, 1].map((k) => places[from + k] + (exact - step) * (places[to + k] - places[from + k]));
  }

  pointAt(spot) {
    const distances = this.spots.map((each) => (each && spot ? Math.hypot(each.x - spot.x, each.y - spot.y) : Infinity));
    this.pointed = distances.indexOf(distances.reduce((a, b) => Math.min(a, b), 14));
  }

  // The streets and buildings, which change only with the camera or the theme.
  drawBackdrop() {
    const { backdrop, canvas, camera } = this, { scale } = camera, style = getComputedStyle(canvas);
    const ratio = window.devicePixelRatio || 1, brush = backdrop.getContext("2d");
    this.colours = Object.fromEntries(RunMap.COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]));
    this.packetColours = [this.colours.interest, this.colours.data, this.colours.failed];
    backdrop.width = canvas.width = Math.max(1, Math.round(camera.width * ratio));
    backdrop.height = canvas.height = Math.max(1, Math.round(camera.height * ratio));
    this.pen.scale(ratio, ratio);
    Object.assign(this.pen, { font: "12px system-ui, sans-serif", textAlign: "center", lineJoin: "round" });
    brush.scale(ratio, ratio);
    brush.transform(scale, 0, 0, -scale, camera.width / 2 - camera.x * scale, camera.height / 2 + camera.y * scale);
    brush.fillStyle = this.colours.building;
    brush.fill(this.buildings);
    Object.assign(brush, { strokeStyle: this.colours.street, lineCap: "round", lineJoin: "round" });
    brush.lineWidth = Math.max(1.2 / scale, 6 / this.data.unit);
    brush.stroke(this.streets);
  }

  // With an `attempt`, that Interest's journey is drawn in place of all traffic, as far as
  // `shareOf(its time in ms)` says each hop has come.
  draw(time, { afterglow, attempt = null, shareOf = () => 1, isQuiet = false }) {
    const { data, pen, camera, colours } = this;
    const spots = (this.spots = data.ids.map((_, station) => {
      const place = this.placeOf(station, time);
      return place && { ...camera.onScreen(place), metres: place.map((value, k) => data.origin[k] + value * data.unit) };
    }));
    pen.clearRect(0, 0, camera.width, camera.height);
    pen.drawImage(this.backdrop, 0, 0, camera.width, camera.height);
    const picked = attempt?.marks ?? [];
    for (const [since, shape] of data.standing) if (since <= time && !picked.includes(shape)) this.drawShape(data.shapes[shape], false);
    for (const shape of picked) this.drawShape(data.shapes[shape], true);
    for (const [one, other] of data.wires) this.line(spots[one], spots[other], `${colours.server}66`, 1.5);
    const ranged = attempt ? [attempt.steps.at(-1)[2]] : this.notable.filter((station) => data.parts[station] !== "consumer");
    for (const station of new Set([...ranged, this.pointed])) this.drawRanges(station, `${colours.car}80`, 1);
    if (attempt) this.drawJourney(attempt, shareOf);
    else if (!isQuiet) this.drawPackets(time, afterglow);
    for (const [part, mark] of Object.entries(RunMap.MARKS)) {
      spots.forEach((spot, station) => spot && data.parts[station] === part && this.polygon(spot, colours[part], mark));
    }
    const onJourney = attempt && [attempt.steps[0], attempt.steps.at(-1), ...attempt.failed, ...attempt.steps].map((step) => step[2]);
    this.drawNames(new Set(onJourney ?? (this.notable.length <= RunMap.MOST_NAMED ? this.notable : [])));
    this.drawScaleBar();
  }

  line(from, to, colour, width, dashes = []) {
    if (!from || !to) return;
    this.stroke(colour, width, dashes, (pen) => (pen.moveTo(from.x, from.y), pen.lineTo(to.x, to.y)));
  }

  ring(spot, radius, colour, width, dashes = []) {
    if (spot) this.stroke(colour, width, dashes, (pen) => pen.arc(spot.x, spot.y, radius, 0, 2 * Math.PI));
  }

  stroke(strokeStyle, lineWidth, dashes, trace) {
    const pen = Object.assign(this.pen, { strokeStyle, lineWidth });
    pen.setLineDash(dashes);
    pen.beginPath();
    trace(pen);
    pen.stroke();
    pen.setLineDash([]);
  }

  polygon({ x, y }, colour, { radius, corners, inner = 1 }, turn = -Math.PI / 2) {
    this.stroke(this.colours.map, 1.5, [], (pen) => {
      for (let k = 0; k < corners; k++) {
        const angle = turn + (2 * Math.PI * k) / corners, reach = k % 2 ? radius * inner : radius;
        pen.lineTo(x + reach * Math.cos(angle), y + reach * Math.sin(angle));
      }
      pen.closePath();
    });
    Object.assign(this.pen, { fillStyle: colour }).fill();
  }

  write(text, x, y) {
    const pen = Object.assign(this.pen, { strokeStyle: this.colours.map, lineWidth: 3, fillStyle: this.colours.ink });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  drawRanges(station, colour, width) {
    for (const metres of this.data.ranges[station] ?? []) {
      this.ring(this.spots[station], (metres / this.data.unit) * this.camera.scale, colour, width, [5, 4]);
    }
  }

  // A name takes the nearest free place above or below its station. With none, it is left out.
  drawNames(stations) {
    const { width, height } = this.camera, isInView = ({ x, y }) => x >= 0 && x <= width && y >= 0 && y <= height;
    const named = [...stations].filter((station) => this.spots[station] && isInView(this.spots[station]));
    const taken = named.map((station) => ({ x: this.spots[station].x, y: this.spots[station].y + 4, half: 6 }));
    taken.push({ x: 70, y: height - 16, half: 60 }); // the scale bar
    for (const station of named) {
      const spot = this.spots[station], name = this.data.labels[station], half = this.pen.measureText(name).width / 2 + 3;
      const x = Math.max(half, Math.min(width - half, spot.x));
      const isFree = (y) => y > 12 && y < height - 3 && !taken.some((box) => Math.abs(box.y - y) < 14 && Math.abs(box.x - x) < box.half + half);
      const y = [-13, 22, -28, 37, -43, 52].map((rise) => spot.y + rise).find(isFree);
      if (y === undefined) continue;
      taken.push({ x, y, half });
      if (Math.abs(y - spot.y) > 25) this.line(spot, { x: spot.x, y: y < spot.y ? y + 3 : y - 11 }, this.colours.faint, 0.7);
      this.write(name, x, y);
    }
  }

  drawPackets(time, afterglow) {
    const { hopTimes, hops, spots, pen } = this;
    let low = 0, high = hopTimes.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (hopTimes[middle] < time - afterglow) low = middle + 1;
      else high = middle;
    }
    for (let k = low; k < Math.min(hopTimes.length, low + 4000) && hopTimes[k] <= time; k++) {
      const from = spots[hops[3 * k]], to = spots[hops[3 * k + 1]], kind = hops[3 * k + 2];
      if (!from || !to) continue;
      const age = (time - hopTimes[k]) / afterglow, head = between(from, to, age), colour = this.packetColours[kind];
      pen.globalAlpha = 0.8 - 0.55 * age;
      this.line(from, to, colour, kind === INTEREST ? 1.2 : 1.7, kind === UNDELIVERED ? [4, 3] : []);
      Object.assign(pen, { globalAlpha: 0.9, fillStyle: colour }).fillRect(head.x - 1.5, head.y - 1.5, 3, 3);
    }
    pen.globalAlpha = 1;
  }

  drawJourney({ spread, spreadAt, steps, failed, cause }, shareOf) {
    const { spots, colours } = this;
    spreadAt.forEach((ms, k) => {
      const from = spots[spread[2 * k]], to = spots[spread[2 * k + 1]];
      if (from && to) this.line(from, between(from, to, shareOf(ms)), `${colours.interest}60`, 1);
    });
    for (const [ms, sender, receiver, kind] of steps) {
      const hop = this.keepRight(sender, receiver), share = shareOf(ms), colour = this.packetColours[kind];
      if (!hop || !share) continue;
      this.line(hop.from, between(hop.from, hop.to, share), colour, 2.5);
      this.polygon(between(hop.from, hop.to, share < 1 ? share : 0.62), colour, { radius: 7, corners: 3 }, hop.heading);
    }
    for (const [ms, sender, receiver] of failed) {
      const hop = this.keepRight(sender, receiver), share = shareOf(ms);
      if (receiver < 0 && share === 1) this.drawRanges(sender, colours.failed, 1.5);
      if (!hop || !share) continue;
      this.line(hop.from, between(hop.from, hop.to, share), colours.failed, 2.5, [6, 4]);
      const { x, y } = between(hop.from, hop.to, 0.62);
      for (const lean of share < 1 ? [] : [6, -6]) this.line({ x: x - 6, y: y - lean }, { x: x + 6, y: y + lean }, colours.failed, 3);
    }
    const [ms, , last] = steps.at(-1);
    if (cause && shareOf(ms) === 1) this.ring(spots[last], 12, colours.failed, 2.5);
  }

  // Each hop keeps to its right, so that the way back does not hide the way out.
  keepRight(sender, receiver) {
    const ends = [this.spots[sender], this.spots[receiver]];
    if (sender === receiver || !ends[0] || !ends[1]) return null;
    const heading = Math.atan2(ends[1].y - ends[0].y, ends[1].x - ends[0].x);
    const [from, to] = ends.map(({ x, y }) => ({ x: x - 3 * Math.sin(heading), y: y + 3 * Math.cos(heading) }));
    return { from, to, heading };
  }

  // A line or an area that the strategy drew. Those of the picked request stand out.
  drawShape({ label, isArea, points }, isPicked) {
    const corners = points.map((point) => this.camera.onScreen(point)), path = new Path2D(), { pen } = this, green = this.colours.producer;
    for (const { x, y } of corners) path.lineTo(x, y);
    Object.assign(pen, { fillStyle: green + (isPicked ? "30" : "0c"), strokeStyle: green + (isPicked ? "70" : "40") });
    pen.lineWidth = (isArea ? 1 : 7) * (isPicked ? 2.5 : 1);
    if (isArea) pen.fill(path);
    pen.stroke(path);
    const xs = corners.map(({ x }) => x), left = xs.reduce((a, b) => Math.min(a, b)), right = xs.reduce((a, b) => Math.max(a, b));
    const bottom = corners.reduce((lowest, { y }) => Math.max(lowest, y), -Infinity);
    if (isArea && isPicked) this.write(label, (left + right) / 2, bottom + 13);
    else if (isArea && right - left > 8 * label.length) this.write(label, (left + right) / 2, bottom - 5);
  }

  drawScaleBar() {
    const { camera, data } = this, most = (110 / camera.scale) * data.unit, decade = 10 ** Math.floor(Math.log10(most));
    const metres = decade * [5, 2, 1].find((factor) => factor * decade <= most);
    const width = (metres / data.unit) * camera.scale, y = camera.height - 12;
    this.line({ x: 14, y }, { x: 14 + width, y }, this.colours.ink, 2);
    this.write(`${metres.toLocaleString("en")} m`, 14 + width / 2, y - 6);
  }
}
