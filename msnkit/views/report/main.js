// Unpack the data, and tie the map, the panel and the tables together.

async function unpacked() {
  const text = atob(document.getElementById("data").textContent), bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function start(data) {
  document.body.classList.add("ready");
  const panel = new Panel(data, choose), tables = {};
  const chart = new Chart(data, ([first, ...others]) => choose(first?.kind, first?.row, others));

  function choose(kind, row, others = []) {
    chart.emphasise(kind ? panel[kind](row, others) : panel.overview());
    for (const [name, table] of Object.entries(tables)) table.mark(name === kind ? row : null);
  }

  for (const [kind, missed] of [["target", data.map.missed], ["sensor", 0]]) {
    const fromTable = (row) => {
      choose(kind, row);
      for (const id of ["map", "panel"]) document.getElementById(id).scrollIntoView({ block: "nearest" });
    };
    if (document.getElementById(`${kind}s`)) tables[kind] = new Table(`${kind}s`, data, fromTable, missed);
  }
  if (data.tables.mixes) tables.mix = new Table("mixes", data);
  if (data.tables.shapes) tables.shape = new Table("shapes", data);
  addEventListener("beforeprint", () => {
    tables.sensor?.forPaper(data.map.roles.length);
    tables.target?.forPaper(data.map.missed);
  });
  addEventListener("afterprint", () => Object.values(tables).forEach((table) => table.show()));
  choose();
}

// A browser too old to unpack the data keeps the picture and the tables as they are.
if (window.DecompressionStream) unpacked().then(start);
