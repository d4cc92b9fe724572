import { createContext } from 'preact';
import { useEffect, useState } from 'preact/hooks';

type Theme = 'light' | 'dark';

/** Canvases do not follow the style sheet, so they are drawn again when this changes. */
export const ThemeContext = createContext<Theme>('light');

const prefersDark = matchMedia('(prefers-color-scheme: dark)');
const preferred = (): Theme => (prefersDark.matches ? 'dark' : 'light');

/** The system's theme, until the reader picks the other. */
export function useTheme(): [Theme, toggle: () => void] {
  const [theme, setTheme] = useState(preferred);
  useEffect(() => {
    prefersDark.onchange = () => setTheme(preferred());
  }, []);
  // Set during render, not in an effect: the charts' effects would run first and read the old colours.
  document.documentElement.dataset.theme = theme;
  return [theme, () => setTheme(theme === 'dark' ? 'light' : 'dark')];
}

export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/** The name of a severity's colour, and of the class that sets `--tone` to it. */
export const toneOf = (severity: string | null): string => severity?.toLowerCase() ?? 'unrated';
