// Talking to the server, which holds all the state.

const token = new URLSearchParams(location.search).get("token");

export async function ask(path, body) {
  const options = { headers: { Authorization: `Bearer ${token}` } };
  if (body) Object.assign(options, { method: "POST", body: body instanceof Blob ? body : JSON.stringify(body) });
  const response = await fetch(`api/${path}`, options).catch(() => {
    throw new Error("The workbench does not answer. If it has ended, start it again with msnkit serve.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.headers.get("Content-Type") === "application/json" ? response.json() : response.blob();
}

// Return a function that runs `work` once at a time. Of the calls that come meanwhile, only the last is run.
export function latest(work) {
  let running = false, waiting = null;
  return async (...given) => {
    waiting = given;
    if (running) return;
    running = true;
    while (waiting) {
      const next = waiting;
      waiting = null;
      await work(...next).catch(() => {}); // These only refresh the picture, and the next call tries again.
    }
    running = false;
  };
}
