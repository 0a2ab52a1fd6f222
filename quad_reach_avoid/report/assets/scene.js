// The 3D view. Layers come from scene.py.
const LOOKS = {
  obstacles: { name: "obstacles", color: "#7d8794" },
  appeared: { name: "obstacles seen in flight", color: "#cc79a7", opacity: 0.35 },
  blocking: { name: "obstacles that block the way", color: "#d55e00", opacity: 0.25 },
  targets: { name: "target", color: "#009e73", opacity: 0.18 },
  boxes: { name: "safe regions", color: "#56b4e9", opacity: 0.05 },
  tube: { name: "safe tube", color: "#0072b2", opacity: 0.16 },
  simulated: { name: "simulated flights", color: "#e69f00", width: 2 },
  abandoned: { name: "replaced plans", color: "#777777", width: 3 },
  planned: { name: "planned path", color: "#003f8a", width: 7 },
  tracked: { name: "planned path", color: "#003f8a", width: 2 },
  flown: { name: "flight", color: "#f08000", width: 8 },
  start: { name: "start", color: "#003f8a", symbol: "circle" },
  blocked: { name: "blocked here", color: "#c00000", symbol: "diamond" },
  fault: { name: "first fault", color: "#c00000", symbol: "diamond" },
};
const EYES = {
  corner: { eye: { x: -0.95, y: -1.5, z: 0.85 }, up: { x: 0, y: 0, z: 1 } },
  top: { eye: { x: 0, y: -0.001, z: 2 }, up: { x: 0, y: 0, z: 1 } },
  front: { eye: { x: 0, y: -2, z: 0 }, up: { x: 0, y: 0, z: 1 } },
  side: { eye: { x: -2, y: 0, z: 0 }, up: { x: 0, y: 0, z: 1 } },
};
const MAX_OUTLINED_SHAPES = 400;

const shapeCount = (layer) => [layer?.boxes, layer?.solids, layer?.regions].flatMap((some) => some ?? []).length;

function layerTraces(layer, settings) {
  const look = LOOKS[layer.kind], color = look.color;
  const common = { name: look.name, legendgroup: layer.kind };
  if (layer.hidden) common.visible = "legendonly";
  const solid = { ...common, type: "mesh3d", color, hoverinfo: "skip", showlegend: true };
  const scatter = { ...common, type: "scatter3d" };
  if (layer.rings) {
    const lighting = { ambient: 1, diffuse: 0, specular: 0 };
    return [{ ...solid, ...tubeMesh(layer.rings), opacity: look.opacity, lighting }];
  }
  if (layer.boxes) {
    const ceiling = ["obstacles", "appeared"].includes(layer.kind) ? settings.ceiling : Infinity;
    const boxes = layer.boxes
      .filter((box) => box[2] <= ceiling)
      .map((box) => [...box.slice(0, 5), Math.min(box[5], ceiling)]);
    const room = [...settings.room.slice(0, 5), Math.min(settings.room[5], ceiling)];
    const outlined = shapeCount({ ...layer, boxes }) <= MAX_OUTLINED_SHAPES;
    const mesh = boxMesh(boxes), edges = boxEdges(outlined ? boxes : []);
    for (const { faces, loops } of layerShapes(layer, room)) {
      addFaces(mesh, faces);
      if (outlined) addLoops(edges, loops);
    }
    const lighting = { ambient: 0.85, diffuse: 0.35, specular: 0, facenormalsepsilon: 0 };
    const opacity = look.opacity ?? settings.opacity;
    const traces = [{ ...solid, ...mesh, opacity, lighting, flatshading: true }];
    if (outlined) {
      const outline = { mode: "lines", line: { color, width: 1.5 }, hoverinfo: "skip" };
      traces.push({ ...scatter, ...edges, ...outline, showlegend: false });
    }
    return traces;
  }
  if (layer.at) {
    const [x, y, z] = layer.at.map((value) => [value]);
    const marker = { color, size: 6, symbol: look.symbol };
    const traces = [{ ...scatter, x, y, z, mode: "markers", marker }];
    if (layer.radius) {
      const shape = { alphahull: 0, opacity: 0.35, name: "room needed there" };
      traces.push({ ...solid, ...ball(layer.at, layer.radius), ...shape });
    }
    return traces;
  }
  const { x, y, z, t } = layer, line = { color, width: look.width };
  const hovertemplate = "%{customdata:.2f} s<br>%{x:.2f}, %{y:.2f}, %{z:.2f} m";
  return [{ ...scatter, x, y, z, customdata: t, mode: "lines", line, hovertemplate }];
}

function drawScene(scene, config) {
  const element = (id) => document.getElementById(id);
  const [floor, top] = [scene.bounds[2], scene.bounds[5]];
  const count = shapeCount(scene.layers.find((layer) => layer.kind === "obstacles"));
  let view = "corner", choices = 0;
  element("opacity").value = count > MAX_OUTLINED_SHAPES ? 0.1 : 0.15;
  element("scene-note").textContent = scene.note;

  const sizes = [0, 1, 2].map((k) => scene.bounds[k + 3] - scene.bounds[k]);
  const draw = () => {
    const share = Number(element("ceiling").value), height = floor + share * (top - floor);
    element("ceiling-height").textContent = `${height.toFixed(2)} m`;
    const ceiling = share < 1 ? height : Infinity, opacity = Number(element("opacity").value);
    const frame = { ...boxEdges([scene.bounds]), type: "scatter3d", mode: "lines", name: "bounds" };
    const traces = scene.layers.flatMap((layer) => layerTraces(layer, { ceiling, opacity, room: scene.room }));
    traces.push({ ...frame, line: { color: "#aab2bd", width: 2 }, hoverinfo: "skip" });

    const flat = view !== "corner", unseen = { top: "z", front: "y", side: "x" }[view];
    const pad = 0.03 * Math.max(...sizes), spans = sizes.map((size) => size + 2 * pad);
    const scale = (flat ? 1.8 : 1.65) / (flat ? Math.max(...spans) : Math.hypot(...spans));
    const space = {
      camera: { ...EYES[view], center: { x: 0, y: 0, z: flat ? 0 : -0.12 },
        projection: { type: flat ? "orthographic" : "perspective" } },
      aspectmode: "manual",
      aspectratio: {},
      uirevision: choices,
    };
    ["x", "y", "z"].forEach((axis, k) => {
      space.aspectratio[axis] = spans[k] * scale;
      space[`${axis}axis`] = {
        title: { text: `${axis}, m` }, visible: axis !== unseen, showspikes: false,
        nticks: Math.ceil((8 * spans[k]) / Math.max(...spans)) + 1,
        range: [scene.bounds[k] - pad, scene.bounds[k + 3] + pad],
      };
    });
    const layout = {
      scene: space, uirevision: "kept", margin: { l: 0, r: 0, t: 0, b: 0 },
      legend: { x: 0, y: 1, bgcolor: "#ffffffcc", tracegroupgap: 0 },
      font: { family: "system-ui, sans-serif" },
    };
    return Plotly.react("world", traces, layout, config);
  };
  element("opacity").onchange = element("ceiling").onchange = draw;
  for (const button of element("views").children) {
    button.onclick = () => {
      [view, choices] = [button.dataset.view, choices + 1];
      draw();
    };
  }
  return draw();
}
