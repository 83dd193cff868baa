export class Failure extends Error {
  /** `status` is 0 if the server did not answer. */
  constructor(message, status) {
    super(message[0].toUpperCase() + message.slice(1));
    this.status = status;
  }
}

export async function request(method, path, body, options = {}) {
  let answer;
  try {
    const sent = body && { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
    answer = await fetch(`api/${path}`, { method, ...sent, ...options });
  } catch {
    throw new Failure("the server does not answer. Is `fstsmt serve` still running?", 0);
  }
  if (answer.ok) return answer;
  const { error } = await answer.json().catch(() => ({ error: `the server failed (${answer.status}).` }));
  throw new Failure(error, answer.status);
}

export async function ask(method, path, body, options) {
  const answer = await request(method, path, body, options);
  return answer.status === 204 ? null : answer.json();
}
