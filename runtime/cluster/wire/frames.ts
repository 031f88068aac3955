import type { Envelope } from '../../../monitor/envelope.js';
import type { Probe } from '../../actors/request.js';
import type { Verb } from '../../actors/verbs.js';
import type { Origin, Parking, Reset } from '../../core/events.js';
import type { RecoveryOptions, Strategy } from '../../core/options.js';
import type { Carrier } from '../../core/telemetry.js';
import type { Thrown } from '../../core/thrown.js';
import type { Fact } from '../../roles/role-state.js';
import type { Size } from '../../sessions/instances.js';
import type { ErrorData } from '../../core/error-data.js';

export const WIRE_VERSION = 1;

/** What one process publishes to another. `seq` counts from 1 for each pair, and is 0 in a broadcast. */
export interface Packet {
  readonly v: typeof WIRE_VERSION;
  readonly from: string;
  readonly seq: number;
  readonly frames: readonly unknown[];
}

export type Frame = Presence | Invite | Answer | ActorFrame | SessionFrame;

/** The work of transactions and watches. A verb with a ticket is answered by the result with that ticket. */
export type VerbFrame =
  | { readonly type: 'verb'; readonly verb: Verb; readonly args: unknown[]; readonly ticket?: number }
  | { readonly type: 'result'; readonly ticket: number; readonly value?: unknown; readonly error?: Thrown };

/** All but the verbs only save time. What they say is in the store, or is said again. */
export type ActorFrame =
  | VerbFrame
  /** The actor has mail, or needs a process. */
  | { readonly type: 'knock'; readonly actor: string }
  /** The receipt with this key has its answer. A short one comes along. */
  | { readonly type: 'answered'; readonly unit: string; readonly key: string; readonly receipt?: string | undefined }
  | { readonly type: 'probe'; readonly probe: Probe };

/** `key` names a session for ever, whereas its id may be used again. */
export type SessionFrame =
  | MessageFrame
  | SpeculationFrame
  /** The receiver has taken so many more messages of a channel in. */
  | {
      readonly type: 'credit';
      readonly key: string;
      readonly from: string;
      readonly to: string;
      readonly lane: number;
      readonly count: number;
    }
  | { readonly type: 'record'; readonly key: string; readonly index: number; readonly record: LogRecord }
  /** Without a store, the starter of a session puts its records in order. */
  | { readonly type: 'propose'; readonly key: string; readonly record: LogRecord }
  /** The store holds something that was not sent here, or a role that the receiver may want to play. */
  | { readonly type: 'nudge'; readonly key: string }
  /** The invitation came to nothing. */
  | { readonly type: 'withdraw'; readonly key: string }
  | { readonly type: 'command'; readonly key: string; readonly role: string; readonly command: CommandData }
  /** A role's answer to a `turn`, or to a cue that it has not accepted. */
  | {
      readonly type: 'reply';
      readonly key: string;
      readonly ticket: string;
      readonly value?: unknown;
      readonly error?: ErrorData;
    };

/** The frames whose handling depends on where the log is kept. */
export type LogFrame = Extract<SessionFrame, { type: 'message' | 'record' | 'propose' | 'nudge' }> | SpeculationFrame;

/** Only between processes that speculate. `term` is the length of the log at its last barrier, and rounds count from there. */
export type SpeculationFrame = { readonly key: string; readonly term: number; readonly round: number } &
  /** A message that is not committed. Its `round` is the last that its sender has sealed. */
  (
    | { readonly type: 'early'; readonly message: MessageFrame }
    /** The leader asks for a draft. */
    | { readonly type: 'seal' }
    | { readonly type: 'draft'; readonly part: string; readonly isLast: boolean }
    /** With the `length` of the log, the round is committed. Without, it never will be. */
    | {
        readonly type: 'verdict';
        readonly length?: number;
        readonly refusal?: { readonly message: string; readonly blames: 'data' | 'store' };
      }
  );

export type EarlyFrame = Extract<SpeculationFrame, { type: 'early' }>;
export type RoundFrame = Exclude<SpeculationFrame, EarlyFrame>;

export const isSpeculation = (frame: Frame): frame is SpeculationFrame =>
  frame.type === 'early' || frame.type === 'seal' || frame.type === 'draft' || frame.type === 'verdict';

export type CommandFrame = Extract<SessionFrame, { type: 'command' }>;

export type CommandData =
  | {
      readonly verb: 'cue';
      readonly name: string;
      readonly args: unknown[];
      readonly ticket?: string;
      readonly turn?: string;
    }
  | { readonly verb: 'turn'; readonly ticket: string }
  | { readonly verb: 'inquire'; readonly ticket: string; readonly inquiry: unknown }
  | { readonly verb: 'kill' | 'lose'; readonly error: ErrorData }
  | { readonly verb: 'suspect' | 'clear' };

/** A message of a role. `seq` counts from 1 for each sender and receiver, and no rollback turns it back. */
export interface MessageFrame extends Envelope {
  readonly type: 'message';
  readonly key: string;
  readonly seq: number;
}

export interface Offer {
  readonly protocol: string;
  readonly hash: string;
  /** A role, or a family. */
  readonly role: string;
  /** That of the code, if its registration names one. */
  readonly version?: string;
  /** `hash` is that of a template, and the offer is for the sessions that are given `params`. */
  readonly anySize?: true;
}

export interface Presence {
  readonly type: 'presence';
  readonly offers: readonly Offer[];
  /** The types of actor that it hosts, each with the version of its state. */
  readonly actors?: readonly (readonly [type: string, version: number])[];
  /** By type, how many actors it has in memory. A process without it has no store, or is of a release without verbs. */
  readonly load?: readonly (readonly [type: string, count: number])[];
  /** For how much of the time its event loop is at work, from 0 to 1. Only one that trades actors says it. */
  readonly utilization?: number;
  readonly speculates?: true;
  /** Milliseconds. */
  readonly lease: number;
  /** Unused, but earlier releases refuse a frame without it. */
  readonly vacancies: false;
  readonly leaving: boolean;
}

export interface Invite extends Omit<Offer, 'anySize'> {
  readonly type: 'invite';
  /** Only for a session with `params`. Then `hash` is that of the template. */
  readonly size?: Size;
  readonly key: string;
  readonly id: string;
  /** The id of the sender's store, or nothing if it has none. */
  readonly store: string;
  readonly details: unknown;
}

export interface Answer {
  readonly type: 'answer';
  readonly key: string;
  readonly role: string;
  readonly hash: string;
  readonly version?: string;
  /** Absent when the invitation is accepted. */
  readonly refusal?: string;
}

export type Counts = readonly (readonly [role: string, count: number])[];

/** What all processes of a session learn in the same order. In a store, `at` is when it was written, in milliseconds since 1970. */
export type LogRecord = { readonly at?: number } & (
  | OpenRecord
  /** The starter is back under a new name. */
  | { readonly type: 'adopt'; readonly process: string }
  /** The process has no role, and wants to hear of further records. */
  | { readonly type: 'watch'; readonly process: string }
  /** Like `crash`, it stops all commits until the `rollback` for its role. */
  | ({ readonly type: 'takeover' } & Move)
  /** The role has not taken its new process down. */
  | { readonly type: 'survived'; readonly role: string }
  /** The role has no process until it is woken, or until the time `until`, in milliseconds since 1970. */
  | { readonly type: 'release'; readonly role: string; readonly until?: number }
  /** A role that was released has something to do. With `version`, it is for that code from now on. */
  | { readonly type: 'wake'; readonly role: string; readonly version?: string }
  /** The process goes on with a role that was released. */
  | ({ readonly type: 'claim' } & Move)
  | ParkRecord
  /** With `rollBack`, a replay that differs is undone as after a crash. */
  | { readonly type: 'resume'; readonly rollBack: boolean; readonly version?: string }
  | { readonly type: 'crash'; readonly role: string }
  | RollbackRecord
  /** The role has run the level of a `try` with this lane to its end. */
  | { readonly type: 'level'; readonly role: string; readonly lane: number }
  | { readonly type: 'lost'; readonly role: string; readonly error: ErrorData }
  | Settled
  | Fact
  /** After the end: the role's effects are taken back, unless an `undo` keeps `failing`. */
  | { readonly type: 'compensated'; readonly role: string; readonly failing: boolean }
  /** History below these positions was given up for its size. */
  | { readonly type: 'floors'; readonly positions: Counts }
  | { readonly type: 'end'; readonly status: 'failed' | 'cancelled'; readonly error: ErrorData }
  /** The last record. The session has ended and owes nothing, and only its outcome and history are kept. */
  | { readonly type: 'closed'; readonly at: number }
);

/** A role has a new process. */
export interface Move {
  readonly role: string;
  readonly process: string;
  readonly version?: string;
  readonly speculates?: true;
}

/** Releases the role, which nothing wakes until the session is resumed. */
export interface ParkRecord extends Parking {
  readonly type: 'park';
  readonly error: ErrorData;
}

export interface OpenRecord {
  readonly type: 'open';
  readonly id: string;
  readonly protocol: string;
  /** That under which its roles are offered. For a session with a `size`, it is the template's. */
  readonly hash: string;
  readonly size?: Size;
  /** Milliseconds since 1970, on the starter's clock. */
  readonly started: number;
  readonly owner: string;
  /** A subsession, which ends with the process of its parent role. */
  readonly child: boolean;
  /** What the keys of a subsession's effects begin with. */
  readonly keys?: string;
  readonly cast: readonly (readonly [role: string, process: string])[];
  readonly details: unknown;
  readonly recovery: Required<RecoveryOptions>;
  readonly mailboxSize: number;
  /** The version of the code of each role that has one. */
  readonly versions?: readonly (readonly [role: string, version: string])[];
  /** The roles that named actors play, each with its actor as `Type/key`. */
  readonly actors?: readonly (readonly [role: string, actor: string])[];
  /** The roles that were given to `start`, and for which no process was registered. */
  readonly unregistered?: readonly string[];
  /** The processes of the cast that speculate. */
  readonly speculating?: readonly string[];
  readonly onFailure?: 'fail' | 'park';
  /** Milliseconds for which the outcome is kept. */
  readonly keep?: number;
  /** The context of the session's span, if its starter has telemetry. */
  readonly trace?: Carrier;
}

interface RollbackRecord {
  readonly type: 'rollback';
  readonly role: string;
  readonly error: ErrorData;
  readonly cause: 'crash' | 'divergence';
  readonly strategy: Strategy;
  /** 0 when the role lost its process. */
  readonly attempt: number;
  readonly resets: readonly Reset[];
  /** By role, the position from which the actors have gone back on its calls, in the same commit. */
  readonly revoked?: Counts;
  readonly actors?: readonly string[];
  readonly sessions?: readonly string[];
  /** No role of this session has crashed. */
  readonly origin?: Origin;
}

/** The role has returned, or is one that joins late and `rests` where it may never be called. */
export interface Settled {
  readonly type: 'finished' | 'rests';
  readonly role: string;
  readonly result: unknown;
  readonly sent: Counts;
  readonly arrived: Counts;
}
