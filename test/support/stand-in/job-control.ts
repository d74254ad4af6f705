// The stand-in's file printing, pause, resume and cancel, with their blind spots as Klipper has them.
import { refuse } from './refusal.js';

export function addJobControl(klipper) {
  const set = (name, fields) => void Object.assign(klipper.objects[name], fields);
  const card = () => klipper.objects.virtual_sdcard;
  const saved = new Map();
  klipper.on('state', (state) => state === 'disconnected' && saved.clear());
  let lines = [];
  let filePaused = false;
  let pauseAnnounced = false;

  async function work() {
    set('virtual_sdcard', { is_active: true });
    set('print_stats', { state: 'printing' });
    while (lines.length && card().is_active) {
      if (klipper.locked) {
        await klipper.clock.sleep(0.05);
        continue;
      }
      const line = lines.pop();
      try {
        await klipper.run(line);
      } catch (error) {
        set('extruder', { target: 0 });
        return finish('error', error.message);
      }
      card().file_position += Buffer.byteLength(line) + 1;
      card().progress = card().file_position / card().file_size;
    }
    if (!card().is_active) return;
    klipper.respond('Done printing file');
    finish('complete');
  }

  function finish(state, message = '') {
    lines = [];
    set('virtual_sdcard', { is_active: false });
    set('print_stats', { state, message });
  }

  function announcePause() {
    if (pauseAnnounced) return;
    pauseAnnounced = true;
    filePaused = card().is_active;
    if (!filePaused) return klipper.inform('action:paused');
    set('virtual_sdcard', { is_active: false });
    set('print_stats', { state: 'paused' });
  }

  const commands = {
    SDCARD_PRINT_FILE({ FILENAME: filename }) {
      if (card().is_active) refuse('SD busy');
      const bytes = klipper.files.get(filename) ?? refuse('Unable to open file');
      klipper.respond(`File opened:${filename} Size:${bytes.length}`);
      klipper.respond('File selected');
      // A last line with no line feed is never run.
      lines = bytes.toString().split('\n').slice(0, -1).reverse();
      set('virtual_sdcard', { file_position: 0, file_size: bytes.length, progress: 0 });
      set('print_stats', { filename, message: '' });
      void work();
    },
    SAVE_GCODE_STATE: ({ NAME }) => void saved.set(NAME, structuredClone(klipper.objects.gcode_move)),
    async RESTORE_GCODE_STATE({ NAME, MOVE }) {
      const { position, absolute_coordinates, absolute_extrude, speed, speed_factor } =
        saved.get(NAME) ?? refuse(`Unknown g-code state: ${NAME}`);
      if (+MOVE) await klipper.runLocked(`G90\nG0 X${position[0]} Y${position[1]} Z${position[2]} F3000`);
      set('gcode_move', { absolute_coordinates, absolute_extrude, speed, speed_factor });
      klipper.objects.gcode_move.position[3] = position[3];
    },
    async PAUSE() {
      if (klipper.objects.pause_resume.is_paused) return klipper.inform('Print already paused');
      announcePause();
      await klipper.runLocked('SAVE_GCODE_STATE NAME=PAUSE_STATE');
      set('pause_resume', { is_paused: true });
    },
    async RESUME() {
      if (!klipper.objects.pause_resume.is_paused)
        return klipper.inform('Print is not paused, resume aborted');
      await klipper.runLocked('RESTORE_GCODE_STATE NAME=PAUSE_STATE MOVE=1');
      if (filePaused) void work();
      else klipper.inform('action:resumed');
      filePaused = false;
      commands.CLEAR_PAUSE();
    },
    CLEAR_PAUSE: () => set('pause_resume', { is_paused: (pauseAnnounced = false) }),
    CANCEL_PRINT() {
      // As in Klipper, a file that was cancelled while paused silences the next cancel.
      if (!card().is_active && !filePaused) klipper.inform('action:cancel');
      else if (/printing|paused/.test(klipper.objects.print_stats.state)) finish('cancelled');
      commands.CLEAR_PAUSE();
    },
  };
  for (const [name, handler] of Object.entries(commands)) klipper.commands.set(name, handler);

  /** What a filament switch does. */
  klipper.runOutOfFilament = async () => {
    announcePause();
    await klipper.clock.sleep(0.5);
    await klipper.run('PAUSE\nM400');
  };
}
