const [WIDTH, HEIGHT, FPS] = [192, 108, 30];
const NOISE = 40;

/** A moving wave with noise, so that an encoder can use all the rate that it is given. It needs no camera. */
export function sceneTrack(): MediaStreamTrack {
  const canvas = Object.assign(document.createElement('canvas'), { width: WIDTH, height: HEIGHT });
  const context = canvas.getContext('2d') as CanvasRenderingContext2D;
  const image = context.createImageData(WIDTH, HEIGHT);
  const [track] = canvas.captureStream(0).getVideoTracks() as CanvasCaptureMediaStreamTrack[];
  setInterval(() => {
    const phase = performance.now() / 300;
    for (let y = 0, at = 0; y < HEIGHT; y++) {
      const bend = 2 * Math.sin(y / 14 + phase / 3);
      for (let x = 0; x < WIDTH; x++, at += 4) {
        const level = 120 + 80 * Math.sin(x / 16 + bend + phase) + NOISE * (Math.random() - 0.5);
        image.data[at] = 0.5 * level;
        image.data[at + 1] = level;
        image.data[at + 2] = level + 40;
        image.data[at + 3] = 255;
      }
    }
    context.putImageData(image, 0, 0);
    track.requestFrame();
  }, 1000 / FPS);
  return track;
}
