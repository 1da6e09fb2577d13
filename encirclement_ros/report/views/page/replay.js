// The 3D replay, on a plain canvas so that the page needs neither a library nor WebGL.
"use strict";
(() => {
  const element = (id) => document.getElementById(id);
  const run = JSON.parse(element("run").textContent);
  const canvas = document.querySelector("#replay canvas");
  const pen = canvas.getContext("2d");
  const [ABSENT, ENCIRCLING] = ["0", "2"];
  const [INK, RED, GREEN, UP] = ["#1e293b", "#dc2626", "#059669", [0, 0, 1]];
  const [first, last] = [run.time[0], run.time.at(-1)];
  const crowded = run.robots.length > 30;
  const MOST_PAIRED = 100;  // Of a larger team, only the judge's own list turns robots red.
  const FAULT_SHOWN = [-0.06, 1.5];  // Seconds from its time.

  const add = (a, b, k = 1) => [a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]];
  const times = (a, k) => add([0, 0, 0], a, k);
  const mix = (a, b, k) => add(a, add(b, a, -1), k);
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const cross = (a, b) =>
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
  const distance = (a, b) => Math.hypot(...add(a, b, -1));
  const unit = (a) => times(a, 1 / (Math.hypot(...a) || 1));
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const turn = (v, axis, angle) => add(
    add(times(v, Math.cos(angle)), cross(axis, v), Math.sin(angle)),
    axis, dot(axis, v) * (1 - Math.cos(angle)));

  // ---- The run at any time ----

  function momentAt(time) {
    let [i, j] = [0, run.time.length - 1];
    while (j - i > 1) {
      const middle = (i + j) >> 1;
      if (run.time[middle] <= time) i = middle; else j = middle;
    }
    const k = clamp((time - run.time[i]) / (run.time[j] - run.time[i] || 1), 0, 1);
    return {
      time, i, j, k, near: k < 0.5 ? i : j,
      target: mix(run.target[i], run.target[j], k),
      normal: unit(mix(run.normal[i], run.normal[j], k)),
    };
  }

  const layoutAt = (frame) => run.layouts[run.layout[frame]];
  const speedOf = (frame, robot) => layoutAt(frame).rings[layoutAt(frame).ringOf[robot]][3];

  function positionAt({ time, i, j, k, near, target }, robot) {
    if (run.states[near][robot] === ABSENT) return null;
    // Samples of a long run lie laps apart, so blend them in the frame that turns with the ring.
    const offset = (frame) => {
      if (run.states[frame][robot] === ABSENT) frame = near;
      const sample = times(run.offsets[frame].slice(3 * robot, 3 * robot + 3), 1e-3);
      if (run.states[frame][robot] !== ENCIRCLING) return sample;
      return turn(sample, run.normal[frame], speedOf(frame, robot) * (time - run.time[frame]));
    };
    return add(target, mix(offset(i), offset(j), k));
  }

  function yawAt({ i, j, k, near }, robot) {
    const { yaw } = run.robots[robot];
    if ([i, j].some((frame) => run.states[frame][robot] === ABSENT)) return yaw[near];
    // A robot that turns at all may have turned whole laps with the ring between two samples.
    const turns = run.states[i][robot] === ENCIRCLING && Math.abs(yaw[j] - yaw[i]) > 0.05;
    const spin = turns ? speedOf(i, robot) * run.normal[i][2] * (run.time[j] - run.time[i]) : 0;
    const rest = yaw[j] - yaw[i] - spin;
    return yaw[i] + k * (spin + Math.atan2(Math.sin(rest), Math.cos(rest)));
  }

  const faultsAt = (time) => run.faults
    .filter((fault) => time >= fault.time + FAULT_SHOWN[0] && time <= fault.time + FAULT_SHOWN[1])
    .sort((a, b) => Math.abs(a.time - time) - Math.abs(b.time - time));
  const isDead = ({ dead }, time) =>
    dead.some(([since, until]) => since <= time && time < (until ?? Infinity));

  // ---- The camera ----

  const wheeled = run.robots.every((robot) => robot.onGround);
  const largestRadius = Math.max(...run.radius);
  const floor = run.low[2] > 3 * largestRadius ? run.low[2] : Math.min(run.low[2], 0);
  const low = [run.low[0], run.low[1], floor];
  const wholeSize = distance(low, run.high) / 2;
  const openingPitch = wheeled ? 0.85 : 0.48;
  const camera = { yaw: -1.15, pitch: openingPitch, zoom: 1 };
  let project;

  function aim(moment) {
    const follow = element("follow").checked;
    const centre = follow ? moment.target : mix(low, run.high, 0.5);
    const size = follow ? 1.6 * run.radius[moment.near] : wholeSize;
    const { yaw, pitch } = camera;
    const back = [Math.cos(pitch) * Math.cos(yaw), Math.cos(pitch) * Math.sin(yaw), Math.sin(pitch)];
    const right = [-Math.sin(yaw), Math.cos(yaw), 0];
    const up = cross(back, right);
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    // Fitted at the opening pitch, so that turning the scene does not zoom it.
    const deep = run.layouts.some(({ rings }) => rings.length > 1) ? 1.3 : 0.6;
    const [dx, dy, dz] = follow ? [1.5 * size, 1.5 * size, deep * size] : add(run.high, low, -1);
    const tall = dz * Math.cos(openingPitch) + (0.4 * dx + 0.9 * dy) * Math.sin(openingPitch);
    const pixels = camera.zoom * Math.min(0.85 * height / tall, 0.4 * width / size);
    project = (point) => {
      const v = add(point, centre, -1);
      const depth = 1 - dot(v, back) / (5 * size);
      const scale = pixels / depth;
      const [x, y] = [width / 2 + scale * dot(v, right), 0.5 * height - scale * dot(v, up)];
      return depth < 0.1 ? null : { x, y, scale, depth };
    };
    return { centre, size };
  }

  // ---- Drawing ----

  function path(points, { stroke, fill, width = 1, alpha = 1, dash = [] }) {
    pen.beginPath();
    let down = false;
    for (const point of points) {
      const at = point && project(point);
      if (at) pen[down ? "lineTo" : "moveTo"](at.x, at.y);
      down = Boolean(at);
    }
    paint({ stroke, fill, width, alpha, dash });
  }

  function paint({ stroke, fill, width = 1, alpha = 1, dash = [] }) {
    Object.assign(pen, { globalAlpha: alpha, lineWidth: width, lineJoin: "round" });
    pen.setLineDash(dash);
    if (fill) { pen.fillStyle = fill; pen.fill(); }
    if (stroke) { pen.strokeStyle = stroke; pen.stroke(); }
  }

  function ball(point, radius, style, leastPixels = 0) {
    const at = project(point);
    if (!at) return;
    pen.beginPath();
    pen.arc(at.x, at.y, Math.max(radius * at.scale, leastPixels), 0, 2 * Math.PI);
    paint(style);
  }

  function circle(centre, normal, radius, sides = 24) {
    const spoke = times(unit(cross(normal, Math.abs(normal[0]) < 0.9 ? [1, 0, 0] : UP)), radius);
    return Array.from({ length: sides + 1 },
      (_, side) => add(centre, turn(spoke, normal, 2 * Math.PI * side / sides)));
  }

  // Texts are written last and by rank, so that nothing covers them and the least give way.
  const [AIDE, NAME, DEATH, BLAME, CAPTION] = [0, 1, 2, 3, 4];
  let labels = [];

  function label(text, point, radius, colour, rank = AIDE, leastPixels = 6) {
    const at = project(point);
    if (at) labels.push({ text, at, colour, rank, gap: Math.max(radius * at.scale, leastPixels) });
  }

  function writeLabels() {
    const [width, height, line, taken] = [canvas.clientWidth, canvas.clientHeight, 18, []];
    Object.assign(pen, { font: "600 13px system-ui, sans-serif", textAlign: "center" });
    Object.assign(pen, { globalAlpha: 1, lineWidth: 3, strokeStyle: "white", textBaseline: "middle" });
    pen.setLineDash([]);
    for (const { text, at, colour, rank, gap } of labels.sort((a, b) => b.rank - a.rank)) {
      if (at.x < 0 || at.x > width || at.y < 0 || at.y > height) continue;
      const half = Math.min(pen.measureText(text).width / 2 + 4, width / 2);
      const [aside, above] = [gap + half, gap + line / 2 + 1];
      const places = [[0, -above], [0, above], [aside, 0], [-aside, 0]];
      if (rank >= DEATH) places.push(...[1, -1, 2, -2].map((k) => [0, Math.sign(k) * above + k * line]));
      const place = places
        .map(([x, y]) => [clamp(at.x + x, half, width - half), clamp(at.y + y, line / 2, height - line / 2)])
        .find(([x, y]) => taken.every(([a, b, c]) => Math.abs(x - a) >= half + c || Math.abs(y - b) >= line));
      if (!place) continue;
      taken.push([...place, half]);
      pen.fillStyle = colour;
      if (rank === CAPTION || rank === DEATH) {
        pen.fillRect(place[0] - half, place[1] - line / 2, 2 * half, line);
        pen.fillStyle = "white";
      } else {
        pen.strokeText(text, ...place, 2 * half);
      }
      pen.fillText(text, ...place, 2 * half - 8);
    }
    labels = [];
  }

  function saltire(point, pixels, style) {
    const at = project(point);
    if (!at) return;
    pen.beginPath();
    for (const slope of [pixels, -pixels]) {
      pen.moveTo(at.x - pixels, at.y - slope);
      pen.lineTo(at.x + pixels, at.y + slope);
    }
    paint({ ...style, stroke: "white", width: style.width + 2 });
    paint(style);
  }

  function drawFaults(faults, robots, time) {
    for (const { position, time: then } of run.faults) {
      if (position && then + FAULT_SHOWN[0] <= time) saltire(position, 4, { stroke: RED, width: 2 });
    }
    for (const { position, caption, bodies } of faults.slice(0, 3)) {
      if (!position) continue;
      const reach = 2.4 * (robots.find(({ name }) => bodies.includes(name))?.r ?? 0);
      ball(position, reach, { stroke: RED, width: 2.5 }, 16);
      label(caption, position, reach, RED, CAPTION, 16);
    }
  }

  function drawGrid({ centre, size }) {
    const decade = 10 ** Math.floor(Math.log10(size / 3));
    const cell = decade * [5, 2, 1].find((step) => step * decade <= size / 2.999);
    const cells = Math.ceil(1.7 * size / cell);
    const [x, y] = [0, 1].map((axis) => Math.round(centre[axis] / cell) * cell);
    for (let a = -cells; a <= cells; a++) {
      for (let b = -cells; b < cells; b++) {
        const style = { stroke: "#b6c2d2", alpha: 0.8 - 0.8 * Math.hypot(a, b + 0.5) / cells };
        if (style.alpha <= 0) continue;
        path([b, b + 1].map((end) => [x + a * cell, y + end * cell, floor]), style);
        path([b, b + 1].map((end) => [x + end * cell, y + a * cell, floor]), style);
      }
    }
    return cell;
  }

  // See-through, so that no wall hides a robot and nothing needs sorting by depth.
  function drawPrism(outline, top, colour) {
    const at = (height) => outline.map(([x, y]) => [x, y, height]);
    const [base, lid] = [at(floor), at(Math.max(top, floor))];
    base.forEach((corner, i) => {
      const next = (i + 1) % base.length;
      path([corner, base[next], lid[next], lid[i]], { fill: colour, alpha: 0.13 });
    });
    path(base, { fill: colour, alpha: 0.75 });
    path([...lid, lid[0]], { stroke: colour, fill: colour + "44", alpha: 0.7 });
  }

  function drawRoom({ i, j, k, time }, faults, blamed) {
    for (const [name, outline] of run.held.findLast(([since]) => since <= time)?.[1] ?? []) {
      path([...outline, outline[0]], { stroke: "#d97706", width: 2, dash: [5, 4] });
      label(`held for ${name}`, outline[0], 0, "#d97706");
    }
    for (const [outline, top, name] of run.prisms) {
      drawPrism(outline, top, blamed.has(name) ? RED : "#a8a29e");
    }
    const isCrossed = faults.some(({ kind }) => kind === "geofence");
    const fence = isCrossed ? { stroke: RED, width: 2 } : { stroke: "#57534e" };
    path(run.fence.map(([x, y]) => [x, y, floor]), { ...fence, dash: [8, 3, 2, 3] });
    for (const { name, radius, top, path: places } of run.walkers) {
      if (!places[i] || !places[j]) continue;
      const foot = mix([...places[i], floor], [...places[j], floor], k);
      drawPrism(circle(foot, UP, radius).slice(1), top, blamed.has(name) ? RED : "#57534e");
      label(name, [foot[0], foot[1], top], 0, "#57534e");
    }
  }

  function drawTrails(moment) {
    const span = Math.min(1.1 / (Math.abs(run.speed[moment.near]) || 0.3), 30);
    const past = Array.from({ length: 25 },
      (_, step) => momentAt(Math.max(first, moment.time - span * step / 24)));
    run.robots.forEach(({ colour }, robot) => {
      if (run.states[moment.near][robot] === ABSENT) return;
      const points = past.map((then) => positionAt(then, robot));
      for (let step = 0; step < 24; step++) {
        path(points.slice(step, step + 2), { stroke: colour, width: 2.5, alpha: 0.8 - step / 30 });
      }
    });
  }

  function drawRobot(robot, moment) {
    const { position, index, name, r, close } = robot;
    const dead = isDead(robot, moment.time);
    const colour = dead ? "#94a3b8" : robot.colour;
    const alpha = close || run.states[moment.near][index] === ENCIRCLING ? 1 : 0.55;
    if (crowded) ball(position, r, { fill: close ? RED : colour, alpha }, close ? 4 : 1.5);
    else drawBody({ ...robot, colour }, alpha, moment);
    if (dead) {
      saltire(position, 6, { stroke: INK, width: 2.5 });
      label(`${name} killed`, position, r, INK, DEATH);
    } else if (close || !crowded) {
      label(name, position, r, close ? RED : colour, close ? BLAME : NAME);
    }
  }

  function drawBody(robot, alpha, moment) {
    const { position, index, colour, flies, onGround, gimbal, r, yaw, close } = robot;
    const zone = close ? RED : colour;
    const zoneStyle = { stroke: zone, fill: zone + (close ? "44" : "14"), alpha: close ? 1 : 0.6 };
    const heading = yaw ? yawAt(moment, index) : 0;
    const ahead = (from, x, y) => add(from, turn([x, y, 0], UP, heading), r);
    // The wedge reads as a field of view, and a gimbal does not look where the nose points.
    if (yaw && !onGround && !gimbal) {
      const wedge = [position, ahead(position, 3, 0.9), ahead(position, 3, -0.9), position];
      path(wedge, { stroke: colour, fill: colour + "33", alpha });
    }
    if (onGround) {
      const ground = [position[0], position[1], floor];
      const top = add(ground, UP, 0.45 * r);
      path(circle(ground, UP, r), zoneStyle);
      for (let layer = 0; layer < 6; layer++) {
        path(circle(mix(ground, top, layer / 6), UP, 0.8 * r), { fill: "#334155", alpha });
      }
      path(circle(top, UP, 0.8 * r), { fill: colour, alpha });
      if (yaw) path([top, ahead(top, 0.75, 0)], { stroke: "white", width: 2, alpha });
    } else if (flies) {
      ball(position, r, zoneStyle);
      for (const [x, y] of [[1, 1], [1, -1], [-1, -1], [-1, 1]]) {
        const hub = ahead(position, 0.42 * x, 0.42 * y);
        path([position, hub], { stroke: INK, width: 2, alpha });
        path(circle(hub, UP, 0.33 * r), { stroke: colour, fill: colour + "99", width: 1.5, alpha });
      }
      ball(position, 0.14 * r, { fill: INK, alpha }, 2);
    } else {
      ball(position, r, zoneStyle);
      ball(position, 0.35 * r, { fill: colour, alpha }, 3.5);
    }
  }

  function draw(time) {
    const ratio = window.devicePixelRatio;
    [canvas.width, canvas.height] = [canvas.clientWidth * ratio, canvas.clientHeight * ratio];
    pen.scale(ratio, ratio);
    const moment = momentAt(time);
    const radius = run.radius[moment.near];
    const cell = drawGrid(aim(moment));
    const faults = faultsAt(time);
    const blamed = new Set(faults.flatMap(({ bodies }) => bodies));
    drawRoom(moment, faults, blamed);
    const target = wheeled ? [moment.target[0], moment.target[1], floor] : moment.target;
    const robots = run.robots
      .map((robot, index) => ({ ...robot, index, position: positionAt(moment, index) }))
      .filter(({ position }) => position && project(position))
      .sort((a, b) => project(b.position).depth - project(a.position).depth);

    if (!crowded) {
      for (const { position, r } of [...robots, { position: target, r: 0.06 * radius }]) {
        const foot = [position[0], position[1], floor];
        path(circle(foot, UP, 0.7 * r), { fill: INK, alpha: 0.1 });
        path([foot, position], { stroke: INK, alpha: 0.2, dash: [2, 3] });
      }
    }
    for (const a of robots) {
      a.close = blamed.has(a.name) || (robots.length <= MOST_PAIRED
        && robots.some((b) => a !== b && distance(a.position, b.position) < a.r + b.r));
    }
    for (const [name, size, height] of layoutAt(moment.near).rings) {
      const outline = circle(add(target, moment.normal, height), moment.normal, size, 96);
      path(outline, { stroke: "#64748b", fill: "#64748b12", dash: [6, 5] });
      if (name && size) label(name, outline[24], 0, "#64748b");
    }
    path([...run.target.slice(0, moment.i + 1), moment.target], { stroke: RED, alpha: 0.35 });
    if (!crowded) drawTrails(moment);
    const sight = run.sight[moment.near];
    const watching = robots.filter(({ index }) => run.states[moment.near][index] === ENCIRCLING);
    for (const { position, index } of sight ? watching : []) {
      const isClear = sight[index] === "1";
      const style = isClear ? { stroke: GREEN, alpha: 0.8 } : { stroke: RED, width: 2.5, dash: [6, 4] };
      path([position, target], { width: 1.5, ...style });
    }
    const behind = ({ position }) => project(position).depth > (project(target)?.depth ?? 0);
    robots.filter(behind).forEach((robot) => drawRobot(robot, moment));
    ball(target, 0.045 * radius, { fill: RED }, 4);
    label("target", target, 0.045 * radius, RED, NAME);
    robots.filter((robot) => !behind(robot)).forEach((robot) => drawRobot(robot, moment));
    drawFaults(faults, robots, time);
    writeLabels();

    const stage = run.stages.findLastIndex(([start]) => start <= time);
    const encircling = [...run.states[moment.near]].filter((state) => state === ENCIRCLING).length;
    const least = run.least[moment.k ? moment.j : moment.i];
    element("readout").textContent = [
      run.stages.length > 1 && stage >= 0 && `Stage ${stage + 1}: ${run.stages[stage][1]}`,
      `${encircling} encircling`,
      sight && `${watching.filter(({ index }) => sight[index] === "1").length} see the target`,
      least !== null && `Least distance ${least.toFixed(2)}\u00a0m`,
      `Grid ${Number(cell.toPrecision(1))}\u00a0m`,
    ].filter(Boolean).join(" \u00b7 ");
    element("clock").value = `${time.toFixed(1)} s`;
  }

  // ---- Controls ----

  const slider = Object.assign(element("slider"), { min: first, max: last });
  const redraw = () => draw(Number(slider.value));
  let playing = null;
  let isAtOpening = true;  // The page chose that moment, so Play begins at the start.

  function play(on) {
    cancelAnimationFrame(playing);
    playing = null;
    element("play").textContent = on ? "Pause" : "Play";
    if (!on) return;
    if (isAtOpening || Number(slider.value) > last - 0.25) slider.value = first;
    isAtOpening = false;
    let before = performance.now();
    const step = () => {
      const now = performance.now();
      slider.value = Number(slider.value) + Number(element("pace").value) * (now - before) / 1e3;
      before = now;
      redraw();
      if (Number(slider.value) >= last) play(false); else playing = requestAnimationFrame(step);
    };
    playing = requestAnimationFrame(step);
  }

  function seek(time) {
    slider.value = time;
    redraw();
    const position = faultsAt(time)[0]?.position;
    const at = position && project(position);
    const isInside = (pixel, size) => pixel > 0.05 * size && pixel < 0.95 * size;
    if (position && !(at && isInside(at.x, canvas.clientWidth) && isInside(at.y, canvas.clientHeight))) {
      element("follow").checked = false;
      camera.zoom = 1;
      redraw();
    }
  }

  element("play").onclick = () => play(playing === null);
  slider.oninput = () => {
    isAtOpening = false;
    redraw();
  };
  element("follow").onchange = window.onresize = redraw;
  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    camera.yaw -= event.movementX / 150;
    camera.pitch = clamp(camera.pitch + event.movementY / 150, 0, Math.PI / 2);
    redraw();
  };
  canvas.onwheel = (event) => {
    if (!event.ctrlKey) return;  // A plain wheel still scrolls the page.
    event.preventDefault();
    camera.zoom = clamp(camera.zoom * Math.exp(-event.deltaY / 400), 0.2, 100);
    redraw();
  };
  for (const button of document.querySelectorAll(".seek")) {
    const time = Number(button.dataset.time);
    button.style.setProperty("--at", clamp((time - first) / (last - first || 1), 0, 1));
    button.onclick = (event) => {
      event.preventDefault();
      play(false);
      isAtOpening = false;
      seek(time);
      element("replay").scrollIntoView({ behavior: "smooth", block: "nearest" });
    };
  }

  element("follow").checked = wholeSize > 3 * largestRadius;
  element("pace").value = Math.max(...run.speed.map(Math.abs)) < 0.15 && last > 60 ? 16 : 1;
  seek(run.opensAt);
})();
