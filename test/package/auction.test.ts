// The example of roles in a browser, with the packed package outside the checkout, built by Vite and played in Chromium.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, inject, test, vi } from 'vitest';
import { launchChromium } from '../support/chromium.js';
import { writeFiles } from '../support/cli.js';
import { install, ROOT, sh } from './projects.js';

let [project, output, address] = ['', '', ''];
let server: ChildProcess | undefined;
let browser: Browser | undefined;
/** Stands between the browser and the server, so that connections can be cut. */
const line = { sockets: new Set<Socket>(), isDown: false };
const relay = createServer((near) => {
  if (line.isDown) return near.destroy();
  const far = connect(Number(/:(\d+)\//.exec(output)![1]), '127.0.0.1');
  for (const socket of [near, far]) line.sockets.add(socket.on('error', () => {}));
  return near.pipe(far).pipe(near);
});

beforeAll(async () => {
  project = mkdtempSync(join(tmpdir(), 'scribble-ts-'));
  cpSync(join(ROOT, 'examples/auction'), join(project, 'examples/auction'), { recursive: true });
  const compilerOptions = { strict: true, module: 'nodenext', target: 'es2023', types: [], noEmit: true };
  writeFiles(project, { 'package.json': '{ "type": "module" }', 'tsconfig.json': JSON.stringify({ compilerOptions }) });
  await install(project, '--ignore-scripts', inject('tarball'), 'vite@8', 'ws@8', 'tsx@4');
  await sh(
    project,
    'npx',
    'scribble-ts',
    'compile',
    'node_modules/scribble-ts/protocols/Auction.scr',
    '--out',
    'examples/generated',
  );
  server = spawn(process.execPath, ['--import', 'tsx', 'examples/auction/main.ts'], { cwd: project });
  for (const stream of [server.stdout!, server.stderr!]) stream.on('data', (text) => (output += text));
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  address = `http://127.0.0.1:${(relay.address() as AddressInfo).port}`;
  browser = await launchChromium();
  await vi.waitFor(() => expect(output).toMatch(/^Open http/), 100_000);
}, 600_000);

afterAll(async () => {
  await browser?.close();
  server?.kill();
  relay.close();
  rmSync(project, { recursive: true, force: true });
});

async function open(url: string) {
  const page = await browser!.newPage({ viewport: { width: 520, height: 560 } });
  page.on('pageerror', (error) => expect.soft(error).toBeUndefined());
  await page.goto(url);
  return page;
}

async function openAuction() {
  const left = await open(address);
  return [left, await open(await left.locator('#rival').evaluate((link) => link.href))] as const;
}

const sees = (page: Page, text: string) => page.getByText(text).first().waitFor();

async function bid(page: Page, amount: number) {
  await page.getByLabel('Your bid').fill(String(amount));
  await page.getByRole('button', { name: 'Bid' }).click();
}

test('the page type-checks without the types of Node', () =>
  sh(project, join(ROOT, 'node_modules/.bin/tsc'), '-p', 'examples/auction/page'));

test('its script, with the client and a stub, is at most 30 KB gzipped and makes no code from text', async () => {
  const page = await fetch(`${address}/index.html`);
  const script = await (await fetch(address + /src="([^"]+)"/.exec(await page.text())![1])).text();
  expect(gzipSync(script).length).toBeLessThanOrEqual(30_000);
  expect(script).not.toMatch(/\beval\(|\bFunction\(/);
  expect(page.headers.get('content-security-policy')).toBe("default-src 'self'");
});

test('two people bid through a refusal, a cut connection and a reload', async () => {
  const [left, right] = await openAuction();
  await bid(left, 20);
  await bid(right, 20);
  await sees(right, 'A bid must be over the price');
  if (process.env.SCRIBBLE_SCREENSHOT) await right.screenshot({ path: process.env.SCRIBBLE_SCREENSHOT });

  line.isDown = true;
  for (const socket of line.sockets) socket.destroy();
  await sees(right, 'Connecting…');
  await bid(right, 30);
  line.isDown = false;
  await bid(left, 40);
  await right.reload();
  await right.getByRole('button', { name: 'Pass' }).click();

  await Promise.all([
    sees(left, 'It is yours.'),
    sees(right, 'Sold to Left.'),
    sees(right, 'Lots sold: 1, for 40 in all'),
  ]);
  expect(await Promise.all([left, right].map((page) => page.getByRole('listitem').allTextContents()))).toEqual([
    ['The price is 10.', 'You bid 20.', 'The price is 30.', 'You bid 40.'],
    ['The price is 20.', 'You bid 30.', 'The price is 40.'],
  ]);
});

test('a page that cheats is refused, and the auction goes on', async () => {
  const [left, right] = await openAuction();
  const cheat = await browser!.newPage();
  await cheat.routeWebSocket(/scribble/, (page) => {
    const far = page.connectToServer();
    page.onMessage((text) => {
      const frame = JSON.parse(String(text));
      far.send(text);
      if (frame.type !== 'play') return;
      const move = {
        type: 'step',
        region: 0,
        action: 'send',
        peer: 'House',
        label: 'bid',
        payload: [999],
        inputs: '[]',
      };
      far.send(
        JSON.stringify({
          type: 'move',
          id: frame.id,
          move: { ...move, nonce: 'n', cursor: { position: 0, digest: '' } },
        }),
      );
      far.send(JSON.stringify({ ...frame, id: 100, role: 'Left' }));
      far.send(JSON.stringify({ type: 'call', id: 101, actor: 'Takings', key: 'all', method: 'add', args: [-40] }));
    });
    far.onMessage((text) => (answers.push(JSON.parse(String(text))), page.send(text)));
  });
  const answers: { type: string; error?: { fields: { code: string } } }[] = [];
  await cheat.goto(right.url());

  const codes = () => answers.flatMap(({ error }) => error?.fields.code ?? []).sort();
  await expect.poll(codes, { timeout: 30_000 }).toEqual(['forbidden', 'forbidden', 'unexpected-message']);
  await expect
    .poll(() => output)
    .toMatch(/Refused: Right tried to send bid\(\) to House, but the protocol has it receive turn\(\)/);
  await left.getByRole('button', { name: 'Pass' }).click();
  await sees(left, 'Sold to Right.');
  expect(await left.locator('#price').textContent()).toBe('10');
});
