// What a caller gives to a stream and gets from it.

export interface StreamControl {
  /** Runs the printer's own PAUSE. */
  pause(): void;
  resume(): void;
  /** Runs the printer's own CANCEL_PRINT, then turns the heaters off and restores the settings. */
  cancel(): void;
}

interface StreamProgress {
  paused: boolean;
  /** From 0 to 1, if the input's size is known. */
  fraction: number | undefined;
  inputLine: number;
  underruns: number;
}

export interface StreamEvents {
  /** Called just before the stream is opened. Until then the printer is untouched. */
  onStart?: (control: StreamControl) => void;
  onProgress?: (progress: StreamProgress) => void;
  onWarning?: (message: string) => void;
}

export interface StreamResult {
  /** False if the stream was cancelled. */
  finished: boolean;
  /** The last input line that ran. */
  inputLine: number;
  motionSeconds: number;
  /** How often the head stopped because moves came too late. */
  underruns: number;
}
