// Reads what batch/report/packing.py wrote into the page.
const Data = (() => {
  const index = JSON.parse(document.getElementById("index").textContent);

  function decode(bytes, [offset, length, step]) {
    const values = new Float64Array(length);
    for (let i = 0, steps = 0; i < length; i++) {
      let code = 0;
      for (let plane = 3; plane >= 0; plane--) code = 256 * code + bytes[offset + plane * length + i];
      if (code) steps += code % 2 ? (code - 1) / 2 : -code / 2;
      values[i] = code ? steps * step : NaN;
    }
    return values;
  }

  /** The data of the area with this place in the index. */
  async function area(number) {
    const text = atob(document.getElementById(`area-${number}`).textContent);
    const packed = new Blob([Uint8Array.from(text, (letter) => letter.charCodeAt(0))]);
    const stream = packed.stream().pipeThrough(new DecompressionStream("deflate"));
    const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
    const end = bytes.indexOf(10);
    const tail = bytes.subarray(end + 1);
    const revive = (_, value) => (typeof value?.$series?.[0] === "number" ? decode(tail, value.$series) : value);
    return JSON.parse(new TextDecoder().decode(bytes.subarray(0, end)), revive);
  }

  return { index, area };
})();
