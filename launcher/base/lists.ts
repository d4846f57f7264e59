/** The first few of a list, and how many more there are. */
export function someOf(names: string[], most = 6): string {
  return names.length > most ? `${names.slice(0, most).join(', ')} and ${names.length - most} more` : names.join(', ');
}
