import { context, trace, type Attributes, type Context, type Histogram, type Span } from '@opentelemetry/api';
import type { Activity } from '../core/telemetry.js';
import { errorType, recordError } from './errors.js';

/** Work that has this span as its context, and whose duration is measured when it ends. */
export function activityOf(span: Span, parent: Context, duration: Histogram, dimensions: Attributes): Activity {
  const active = trace.setSpan(parent, span);
  const began = performance.now();
  return {
    within: (task) => context.with(active, task),
    end(failure) {
      if (failure) recordError(span, failure.error);
      span.end();
      const all = failure ? { ...dimensions, 'error.type': errorType(failure.error) } : dimensions;
      duration.record((performance.now() - began) / 1000, all, active);
    },
  };
}
