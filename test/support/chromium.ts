import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

function findChromium() {
  const names = ['chromium', 'chromium-browser', 'google-chrome'];
  const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const path = process.env.SCRIBBLE_CHROMIUM ?? onPath.find((candidate) => existsSync(candidate));
  if (!path) throw new Error('These tests need Chromium. Install it, or set SCRIBBLE_CHROMIUM to its path.');
  return path;
}

export const launchChromium = () =>
  chromium.launch({ executablePath: findChromium(), args: ['--disable-gpu', '--disable-quic'] });
