import { render } from 'preact';
import { DATA_ELEMENT, type ReportData } from '../data.js';
import { App } from './app.js';

const data = JSON.parse(document.getElementById(DATA_ELEMENT)!.textContent) as ReportData;
render(<App data={data} />, document.body.appendChild(document.createElement('div')));
