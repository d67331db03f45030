// The arm as a stick figure, with its reference as a ghost. Follows the pointer over the plots.
(function replay() {
  const replays = report.runs.map((run) => run.replay);
  if (!replays.some(Boolean)) return;
  const section = document.getElementById("replay");
  const [canvas, button, slider, clock] = ["canvas", "button", "input", "output"].map((tag) =>
    section.querySelector(tag),
  );
  const pen = canvas.getContext("2d");
  const view = { yaw: 0.6, pitch: 0.5 };
  let reach = 0.01;
  for (const frame of replays.flatMap((each) => each?.arm ?? [])) {
    for (let i = 0; i < frame.length; i += 3) reach = Math.max(reach, Math.hypot(...frame.slice(i, i + 3)));
  }

  function project([x, y, z]) {
    const across = x * Math.cos(view.yaw) - y * Math.sin(view.yaw);
    const away = x * Math.sin(view.yaw) + y * Math.cos(view.yaw);
    const up = z * Math.cos(view.pitch) + away * Math.sin(view.pitch);
    const scale = (0.45 * canvas.width) / reach;
    return [canvas.width / 2 + scale * across, 0.56 * canvas.height - scale * up];
  }

  function stroke(from, to, colour, width) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: "round" });
    pen.beginPath();
    pen.moveTo(...project(from));
    pen.lineTo(...project(to));
    pen.stroke();
  }

  function figure(frame, bones, colour, width) {
    if (!frame || frame.includes(null)) return;
    const point = (i) => frame.slice(3 * i, 3 * i + 3);
    for (const [a, b] of bones) stroke(point(a), point(b), colour, width);
    for (const [a] of bones) stroke(point(a), point(a).map((x) => x + 1e-4), "#0005", width + 6);
  }

  function draw() {
    const now = slider.valueAsNumber;
    clock.textContent = `${now.toFixed(2)} s`;
    pen.clearRect(0, 0, canvas.width, canvas.height);
    for (let i = -4; i <= 4; i++) {
      const at = (i * reach) / 5, edge = 0.8 * reach;
      stroke([at, -edge, 0], [at, edge, 0], "#e4e8ec", 2);
      stroke([-edge, at, 0], [edge, at, 0], "#e4e8ec", 2);
    }
    replays.forEach((each, run) => {
      if (!each) return;
      const row = Math.max(each.t.findLastIndex((t) => t <= now), 0);
      figure(each.reference?.[row], each.bones, "#d0d7de", 6);
      figure(each.arm[row], each.bones, PALETTE[run % PALETTE.length], 12);
    });
  }

  let playing = null;
  function pause() {
    cancelAnimationFrame(playing);
    playing = null;
    button.textContent = "Play";
  }

  function play() {
    const from = slider.valueAsNumber >= span[1] ? span[0] : slider.valueAsNumber;
    const started = performance.now();
    button.textContent = "Pause";
    (function frame() {
      const now = from + (performance.now() - started) / 1000;
      slider.value = now;
      draw();
      if (now >= span[1]) pause();
      else playing = requestAnimationFrame(frame);
    })();
  }

  Object.assign(slider, { min: span[0], max: span[1], value: span[0] });
  slider.oninput = () => (pause(), draw());
  button.onclick = () => (playing === null ? play() : pause());
  canvas.onpointermove = (event) => {
    if (!event.buttons) return;
    view.yaw += event.movementX / 100;
    view.pitch = Math.min(Math.max(view.pitch + event.movementY / 100, -1.5), 1.57);
    draw();
  };
  document.getElementById("plots").on("plotly_hover", ({ points }) => {
    if (playing !== null) return;
    slider.value = points[0].x;
    draw();
  });
  section.hidden = false;
  draw();
})();
