// Convex shapes, each as its faces and the loops that outline it. Both are lists of points.

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

// A form is half sizes, a disc's and a ball's radius, and a rotation's rows: see solids.py.
function formShape(form, sides) {
  const half = form.slice(0, 3), [disc, ball] = form.slice(3, 5);
  const turned = (point) => [5, 8, 11].map((row) => dot(form.slice(row, row + 3), point));
  const { faces, loops } = (disc || ball) && !half[0] && !half[1]
    ? lathed(half[2], disc, ball, sides)
    : boxShape(half.map((size, k) => size + ball + (k < 2 ? disc : 0)));
  return { faces: faces.map((face) => face.map(turned)), loops: loops.map((loop) => loop.map(turned)) };
}

function boxShape(half) {
  const corner = (number) => half.map((size, k) => ((number >> k) & 1 ? size : -size));
  const faces = FACES.map((face) => face.map(corner));
  return { faces, loops: faces };
}

// A cylinder, a sphere or a capsule, along z.
function lathed(half, disc, ball, sides) {
  const steps = ball ? sides / 4 : 0, upper = [];
  for (let step = 0; step <= steps; step++) {
    const lean = (2 * Math.PI * step) / sides;
    upper.push([disc + ball * Math.cos(lean), half + ball * Math.sin(lean)]);
  }
  const lower = upper.slice(half ? 0 : 1).map(([radius, z]) => [radius, -z]).reverse();
  const angles = Array.from({ length: sides }, (_, n) => (2 * Math.PI * n) / sides);
  const rings = [...lower, ...upper].map(([radius, z]) =>
    angles.map((angle) => [radius * Math.cos(angle), radius * Math.sin(angle), z]));
  const faces = disc ? [[...rings[0]].reverse(), rings.at(-1)] : [];
  rings.slice(1).forEach((above, level) => {
    const below = rings[level];
    for (let n = 0; n < sides; n++) {
      faces.push([below[n], below[(n + 1) % sides], above[(n + 1) % sides], above[n]]);
    }
  });
  const meridian = (n) => [...rings.map((ring) => ring[n]), ...rings.map((ring) => ring[n + sides / 2]).reverse()];
  const rims = rings.slice(half ? lower.length - 1 : lower.length, lower.length + 1);
  return { faces, loops: [...rims, meridian(0), meridian(sides / 4)] };
}

// Keeps the part with sign * point[axis] <= limit, and closes the cut with a face.
function cutShape(shape, axis, sign, limit) {
  const beyond = (point) => sign * point[axis] - limit;
  if (!shape.faces.some((face) => face.some((point) => beyond(point) > 0))) return shape;
  const cutPolygon = (polygon, crossings) => polygon.flatMap((from, n) => {
    const to = polygon[(n + 1) % polygon.length], kept = beyond(from) <= 0 ? [from] : [];
    if (beyond(from) <= 0 === beyond(to) <= 0) return kept;
    const share = beyond(from) / (beyond(from) - beyond(to));
    crossings.push(from.map((value, k) => (k === axis ? sign * limit : value + share * (to[k] - value))));
    return [...kept, crossings.at(-1)];
  });
  const lid = [], faces = shape.faces.map((face) => cutPolygon(face, lid));
  const loops = shape.loops.map((loop) => cutPolygon(loop, []));
  const [u, v] = [(axis + 1) % 3, (axis + 2) % 3];
  const [midU, midV] = [u, v].map((k) => lid.reduce((sum, point) => sum + point[k], 0) / lid.length);
  const angle = (point) => sign * Math.atan2(point[v] - midV, point[u] - midU);
  lid.sort((a, b) => angle(a) - angle(b));
  const whole = (polygons) => [...polygons, lid].filter((polygon) => polygon.length > 2);
  return { faces: whole(faces), loops: whole(loops) };
}

// Yields a layer's solids, cut to the box `room`, and its regions.
function* layerShapes({ forms = [], solids = [], regions = [] }, room) {
  const round = solids.filter((solid) => forms[solid[3]][3] || forms[solid[3]][4]).length;
  const shapes = forms.map((form) => formShape(form, round <= 200 ? 24 : round <= 2000 ? 12 : 8));
  for (const [x, y, z, form] of solids) {
    const placed = (polygons) => polygons.map((each) => each.map(([a, b, c]) => [x + a, y + b, z + c]));
    let shape = { faces: placed(shapes[form].faces), loops: placed(shapes[form].loops) };
    for (let k = 0; k < 3; k++) shape = cutShape(cutShape(shape, k, -1, -room[k]), k, 1, room[k + 3]);
    yield shape;
  }
  for (const region of regions) {
    const faces = region.faces.map((face) => face.map((index) => region.vertices[index]));
    yield { faces, loops: faces };
  }
}

function pushPoint(points, [x, y, z]) {
  points.x.push(x);
  points.y.push(y);
  points.z.push(z);
}

function addFaces(mesh, faces) {
  for (const face of faces) {
    const first = mesh.x.length;
    face.forEach((point) => pushPoint(mesh, point));
    for (let n = 2; n < face.length; n++) {
      mesh.i.push(first);
      mesh.j.push(first + n - 1);
      mesh.k.push(first + n);
    }
  }
}

function addLoops(line, loops) {
  for (const loop of loops) [...loop, loop[0], [null, null, null]].forEach((point) => pushPoint(line, point));
}
