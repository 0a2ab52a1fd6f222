"use strict";

// Boxes, balls and tubes as the points and triangles that Plotly draws.

// Bit k of a corner's number picks the box's max on axis k.
const FACES = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
const EDGE_WALKS = [[0, 1, 3, 2, 0, 4, 5, 7, 6, 4], [1, 5], [3, 7], [2, 6]];

function pushCorner(points, box, corner) {
  [points.x, points.y, points.z].forEach((row, k) => row.push(box[k + 3 * ((corner >> k) & 1)]));
}

function boxMesh(boxes) {
  const mesh = { x: [], y: [], z: [], i: [], j: [], k: [] };
  boxes.forEach((box, index) => {
    for (let corner = 0; corner < 8; corner++) pushCorner(mesh, box, corner);
    for (const face of FACES) {
      const [a, b, c, d] = face.map((corner) => 8 * index + corner);
      mesh.i.push(a, a);
      mesh.j.push(b, c);
      mesh.k.push(c, d);
    }
  });
  return mesh;
}

function boxEdges(boxes) {
  const line = { x: [], y: [], z: [] };
  for (const box of boxes) {
    for (const walk of EDGE_WALKS) {
      walk.forEach((corner) => pushCorner(line, box, corner));
      [line.x, line.y, line.z].forEach((row) => row.push(null));
    }
  }
  return line;
}

function ball([x, y, z], radius) {
  const points = { x: [], y: [], z: [] };
  for (let n = 0; n < 300; n++) {
    const height = 1 - (2 * n + 1) / 300, ring = radius * Math.sqrt(1 - height * height);
    points.x.push(x + ring * Math.cos(2.39996 * n));
    points.y.push(y + ring * Math.sin(2.39996 * n));
    points.z.push(z + radius * height);
  }
  return points;
}

// A surface round a path. Each ring is x, y, z and a radius; both ends are closed by half a ball.
function tubeMesh(path) {
  const SIDES = 14, CAP_RINGS = 5;
  const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];
  const unit = (vector) => vector.map((part) => part / Math.hypot(...vector));
  const between = (from, to) => [0, 1, 2].map((k) => to[k] - from[k]);
  const rings = [];
  for (const ring of path.filter((each) => !each.includes(null))) {
    const last = rings.at(-1);
    if (last && Math.hypot(...between(last, ring)) <= last[3] / 5) last[3] = Math.max(last[3], ring[3]);
    else rings.push([...ring]);
  }
  if (rings.length < 2) return rings.length ? { ...ball(rings[0], rings[0][3]), alphahull: 0 } : {};

  const mesh = { x: [], y: [], z: [], i: [], j: [], k: [] };
  let side = [0.36, 0.48, 0.8];
  rings.forEach((ring, index) => {
    const last = index === rings.length - 1;
    const ahead = unit(last ? between(rings[index - 1], ring) : between(ring, rings[index + 1]));
    const up = unit(cross(ahead, side));
    side = cross(up, ahead); // carried along the path, so that the surface does not twist
    for (let step = index ? 0 : -CAP_RINGS; step <= (last ? CAP_RINGS : 0); step++) {
      const lean = ((step / CAP_RINGS) * Math.PI) / 2, first = mesh.x.length;
      for (let n = 0; n < SIDES; n++) {
        const turn = (2 * Math.PI * n) / SIDES, a = first + n, b = first + ((n + 1) % SIDES);
        [mesh.x, mesh.y, mesh.z].forEach((row, k) => {
          const outward = Math.cos(turn) * side[k] + Math.sin(turn) * up[k];
          row.push(ring[k] + ring[3] * (Math.cos(lean) * outward + Math.sin(lean) * ahead[k]));
        });
        if (first === 0) continue;
        mesh.i.push(a, a);
        mesh.j.push(a - SIDES, b - SIDES);
        mesh.k.push(b - SIDES, b);
      }
    }
  });
  return mesh;
}
