// Draws the page from its data. Zooming one time chart zooms them all.
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false };

function drawChart(element, figure) {
  const solid = "scene" in figure.layout;
  const layout = {
    margin: solid ? { l: 0, r: 0, t: 0, b: 0 } : { l: 56, r: 12, t: 30, b: 42 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", tracegroupgap: 0 },
    font: { family: "system-ui, sans-serif" },
    height: element.clientHeight,
    showlegend: !solid,
    ...figure.layout,
  };
  return Plotly.newPlot(element, figure.data, layout, CONFIG);
}

function linkTimeAxes(elements) {
  for (const source of elements) {
    source.on("plotly_relayout", () => {
      const range = source.layout.xaxis.range;
      const stale = elements.filter((other) => String(other.layout.xaxis.range) !== String(range));
      // Plotly.update raises no relayout event, so this does not call itself.
      stale.forEach((other) => Plotly.update(other, {}, { "xaxis.range": [...range] }));
    });
  }
}

async function drawPage() {
  const { scene, figures } = JSON.parse(document.getElementById("data").textContent);
  const elements = [...document.querySelectorAll(".chart")];
  if (scene.layers) await drawScene(scene, CONFIG);
  for (const [index, figure] of figures.entries()) await drawChart(elements[index], figure);
  linkTimeAxes(elements.filter((_, index) => figures[index].timed));
  document.body.dataset.drawn = "yes";
}

drawPage();
