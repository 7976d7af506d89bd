const PALETTE = [
  '#0072b2',
  '#e69f00',
  '#009e73',
  '#cc79a7',
  '#d55e00',
  '#56b4e9',
  '#7a5195',
  '#a6a000',
  '#8c564b',
  '#222222',
];

export function colorOf(row: number): string {
  return row < 0 ? '#c8ced4' : (PALETTE[row] ?? `hsl(${Math.round(row * 137.5) % 360}, 55%, 48%)`);
}
