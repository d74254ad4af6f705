// Takes files and folders, dropped or chosen.
import { html } from 'lit-html';
import type { PageState } from '../state.js';
import type { Part } from './parts.js';
import { type DroppedFile, isBusy, update } from './view.js';

interface DropZone {
  title: string;
  hint: string;
  /** What its chooser offers. Anything may be dropped. */
  chooses?: 'files' | 'folder';
  take(files: DroppedFile[]): void;
}

async function filesIn(entry: FileSystemEntry): Promise<DroppedFile[]> {
  if (entry.name.startsWith('.')) return [];
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) =>
      (entry as FileSystemFileEntry).file(resolve, reject),
    );
    return [{ file, folders: entry.fullPath.split('/').slice(1, -1) }];
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const found: DroppedFile[] = [];
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) =>
      reader.readEntries(resolve, reject),
    );
    if (!batch.length) return found;
    found.push(...(await Promise.all(batch.map(filesIn))).flat());
  }
}

const listed = (list: FileList | null | undefined): DroppedFile[] =>
  Array.from(list ?? [], (file) => ({ file, folders: file.webkitRelativePath.split('/').slice(0, -1) }));

export function dropZone(state: PageState, { title, hint, chooses, take }: DropZone): Part {
  const accept = (files: DroppedFile[]): void => {
    if (files.length && !isBusy(state)) take(files);
  };
  const mark = (event: DragEvent): void =>
    void (event.currentTarget as Element).classList.toggle('over', event.type === 'dragover');
  const drop = (event: DragEvent): void => {
    mark(event);
    const entries = Array.from(event.dataTransfer?.items ?? []).flatMap(
      (item) => item.webkitGetAsEntry() ?? [],
    );
    if (!entries.some(({ isDirectory }) => isDirectory)) return accept(listed(event.dataTransfer?.files));
    Promise.all(entries.map(filesIn)).then(
      (found) => accept(found.flat()),
      () =>
        update({
          problem: { text: 'The browser could not read all of that folder. Copy it, and drop the copy.' },
        }),
    );
  };
  const choose = ({ target }: Event): void => {
    const input = target as HTMLInputElement;
    accept(listed(input.files));
    input.value = '';
  };
  return html`<label class="drop" @dragover=${mark} @dragleave=${mark} @drop=${drop}>
    <input
      type="file"
      ?multiple=${!!chooses}
      ?webkitdirectory=${chooses === 'folder'}
      ?disabled=${isBusy(state)}
      @change=${choose}
    />
    <strong>${title}</strong><span>${hint}</span>
  </label>`;
}
