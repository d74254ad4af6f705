// The stand-in's HTTP side: uploads, downloads, and the API's methods by path.
import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { refuse } from './refusal.js';

const filesIn = (standIn, root) => ({ gcodes: standIn.klipper.files, config: standIn.configFiles })[root];

export async function serveHttp(standIn, request, response, { path, query, authorized }) {
  const answer = (status, body, headers = {}) => {
    const bytes = Buffer.isBuffer(body) ? body : Buffer.from(JSON.stringify(body));
    response
      .writeHead(status, { 'Content-Type': 'application/json', 'Content-Length': bytes.length, ...headers })
      .end(bytes);
  };
  try {
    if (path === '/server/files/upload') {
      if (!authorized || request.headers['content-length'] > standIn.maxUploadBytes) return request.destroy();
      return answer(201, await upload(standIn, request));
    }
    if (!authorized) refuse('Unauthorized', 401);
    const stored = /^\/server\/files\/(gcodes|config)\/(.*)/.exec(path ?? '');
    if (stored) {
      const bytes =
        filesIn(standIn, stored[1])?.get(decodeURIComponent(stored[2])) ?? refuse('Not Found', 404);
      if (!request.headers.range) return answer(200, bytes);
      const [start, end] = request.headers.range.match(/\d+/g).map(Number);
      if (start >= bytes.length) refuse('Requested Range Not Satisfiable', 416);
      const piece = bytes.subarray(start, end + 1);
      return answer(206, piece, {
        'Content-Range': `bytes ${start}-${start + piece.length - 1}/${bytes.length}`,
      });
    }
    if (!path) return response.writeHead(404).end('<html>Not Found</html>');
    const body = String(await buffer(request));
    const params = { ...Object.fromEntries(query), ...(body && JSON.parse(body)) };
    if (path === '/printer/objects/query')
      params.objects ??= Object.fromEntries(
        [...query].map(([name, list]) => [name, list ? list.split(',') : null]),
      );
    answer(200, {
      result: await standIn.api.call(path.slice(1).replaceAll('/', '.'), params, { authorized }),
    });
  } catch ({ status = 500, message }) {
    answer(status, { error: { code: status, message, traceback: '' } });
  }
}

async function upload(standIn, request) {
  const { klipper } = standIn;
  const headers = { 'Content-Type': request.headers['content-type'] };
  const form = await new Response(await buffer(request), { headers }).formData();
  const file = form.get('file');
  const bytes = standIn.inTransit(Buffer.from(await file.arrayBuffer()));
  const path = [form.get('path'), file.name].filter(Boolean).join('/');
  const checksum = createHash('sha256').update(bytes).digest('hex');
  const { state, filename } = klipper.objects.print_stats;
  const busy = state === 'printing' || state === 'paused';
  if ((form.get('checksum') ?? checksum) !== checksum) refuse('Unprocessable Entity', 422);
  const root = form.get('root') ?? 'gcodes';
  const files = filesIn(standIn, root) ?? refuse('Bad Request');
  if (busy && filename === path) refuse('Forbidden', 403);
  files.set(path, bytes);
  const started = form.get('print') === 'true' && !busy;
  if (started) await klipper.run(`SDCARD_PRINT_FILE FILENAME="${path}"`);
  const item = { modified: Date.now() / 1000, size: bytes.length, permissions: 'rw', path, root };
  return { action: 'create_file', item, print_started: started, print_queued: false };
}
