import { languages, LanguageStatusSeverity, window } from 'vscode';
import type { Installation } from './installation.js';
import type { Obstacle } from './plan.js';

/** Tells the user which server checks the file in the active editor, or why none does. */
export class Status {
  readonly #item = languages.createLanguageStatusItem('scribble.server', { language: 'scribble' });
  readonly #notified = new Set<string>();

  constructor() {
    this.#item.name = 'Scribble';
    this.#item.command = { command: 'scribble.restart', title: 'Restart' };
  }

  showServer({ version, script }: Installation): void {
    this.#show(`scribble-ts ${version}`, script, LanguageStatusSeverity.Information);
  }

  showObstacle({ reason, isFault }: Obstacle): void {
    this.#show('Not checked', reason, LanguageStatusSeverity.Warning);
    if (!isFault || this.#notified.has(reason)) return;
    this.#notified.add(reason);
    void window.showWarningMessage(reason);
  }

  /** Each fault is notified once, until this is called. */
  forget(): void {
    this.#notified.clear();
  }

  dispose(): void {
    this.#item.dispose();
  }

  #show(text: string, detail: string, severity: LanguageStatusSeverity): void {
    Object.assign(this.#item, { text, detail, severity });
  }
}
