/** Five digits. By default they are cut toward zero, so that less room is claimed than there is. */
export function brief(value: number, round = Math.trunc): number {
  let scale = 1;
  while (Math.abs(value) * scale < 1e4 && scale < 1e22) scale *= 10;
  return scale < 1e22 ? round(value * scale) / scale : value;
}
