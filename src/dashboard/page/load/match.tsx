// The Match step: the user pairs the migration's columns with the file's headings, and settles how the file is read.
// Submitting the form begins a dry run.

import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { plainText } from '../../../messages/catalogue.js';
import type { Answers, ColumnMatch, Matching, RunDetails, RunSummary, Upload } from '../../replies.js';
import { address, post, request } from '../api-client.js';
import { entryOf } from '../entry-of.js';
import { counted, moment } from '../format.js';
import { Card, Loading, Problem } from '../parts.js';
import { useAction } from '../use-action.js';
import { useReply } from '../use-reply.js';
import { Columns } from './columns.js';
import { NOTATION, useMatching } from './matching.js';
import { Question } from './question.js';
import { Steps } from './steps.js';

/** `isNew` means that the file has just been uploaded. The step is then skipped if there is nothing to ask. */
export function MatchView({ id, isNew }: { id: string; isNew: boolean }): VNode {
  const { data: upload, error } = useReply<Upload>(address(`uploads/${id}`));
  if (upload) return <MatchForm upload={upload} maySkip={isNew && upload.run === null} />;
  return (
    <>
      <Loading error={error} />
      {error && <a href="#/upload">Load a file</a>}
    </>
  );
}

function MatchForm({ upload, maySkip }: { upload: Upload; maySkip: boolean }): VNode {
  const action = useAction();
  const check = (answers: Answers): void =>
    action.start(async () => {
      const startedAt = location.hash;
      const { run } = await post<RunSummary>(`uploads/${upload.upload}/check`, { answers });
      // The user may have gone to another view meanwhile.
      if (location.hash === startedAt) location.hash = `#/runs/${run}`;
    });

  const [isSkipping, setSkipping] = useState(false);
  const state = useMatching(
    upload.upload,
    () => lastAnswers(upload),
    (first) => {
      if (!maySkip || first.isOpen) return;
      setSkipping(true);
      check(first.answers);
    },
  );
  const { matching, given, busy, error } = state;
  if (!matching) {
    return error ? (
      <Problem text={error} />
    ) : (
      <p class="quiet" role="status">
        Reading the file…
      </p>
    );
  }
  if (isSkipping && action.busy) {
    return (
      <p class="quiet" role="status">
        Nothing is open, so the file is being checked…
      </p>
    );
  }

  // While the server works on a new answer, the user's choice is shown in place of the old matching.
  const headingOf = ({ key, heading }: ColumnMatch): string | null =>
    busy ? (entryOf(given.columns, key) ?? heading) : heading;
  const questions = matching.files.flatMap((file) => file.questions);
  // Answers about notation are not sent to the server as they are given, so `matching.answers` may lack them.
  const notationAnswers = questions.flatMap(({ key }) => {
    const answer = entryOf(given.input, key);
    return answer !== undefined && NOTATION.test(key) ? [[key, answer]] : [];
  });
  const openColumns = matching.files.flatMap(({ columns }) => columns).filter((column) => headingOf(column) === null);
  const openQuestions = questions.filter(({ key, answer }) => (entryOf(given.input, key) ?? answer) === null);
  // Several files of an export can share a key, and then need only one answer.
  const lacking = new Set([...openColumns.map(({ key }) => `column ${key}`), ...openQuestions.map(({ key }) => key)])
    .size;
  const settings = [upload.migration, ...Object.entries(upload.params).map(([name, value]) => `${name} = ${value}`)];
  const isReady = lacking === 0 && !busy && !error && !matching.refusal && !action.busy;
  return (
    <form
      class="match"
      onSubmit={(event) => {
        event.preventDefault();
        if (isReady) {
          check({ ...matching.answers, input: { ...matching.answers.input, ...Object.fromEntries(notationAnswers) } });
        }
      }}
    >
      <div class="heading">
        <div>
          <h1>
            <bdi>{upload.name}</bdi>
          </h1>
          <p class="quiet">
            For {settings.join(' · ')} · kept until {moment(upload.expiresAt)}
          </p>
        </div>
        <Steps current="Match" />
      </div>
      {matching.isRemembered && (
        <p class="notice">These answers were given for an earlier file with the same headings.</p>
      )}
      {matching.files.map((file) => (
        <Card key={file.name} title={matching.files.length > 1 ? file.name : 'How the file is read'}>
          <div class={file.questions.length > 0 ? 'side-by-side' : undefined}>
            <Columns
              file={file}
              headingOf={headingOf}
              onChange={(key, heading) => state.answer('columns', key, heading)}
            />
            <div class="questions">
              {file.questions
                .toSorted((a, b) => Number(a.setting === 'header') - Number(b.setting === 'header'))
                .map((question) => (
                  <Question
                    {...question}
                    key={question.key}
                    answer={entryOf(given.input, question.key) ?? question.answer}
                    onChange={(value) => state.answer('input', question.key, value)}
                  />
                ))}
            </div>
          </div>
        </Card>
      ))}
      <div class="actions">
        <Problem text={action.error ?? error ?? (lacking === 0 && !busy ? refusalText(matching) : undefined)} />
        <div class="buttons">
          <button type="submit" class="primary" aria-disabled={!isReady}>
            Check the file
          </button>
          <a class="button" href="#/upload">
            Choose another file
          </a>
          <span class="quiet" role="status">
            {statusText(action.busy || busy, lacking)}
          </span>
        </div>
      </div>
    </form>
  );
}

/** The answers of an upload's latest dry run, if that can still be read. */
async function lastAnswers({ run }: Upload): Promise<Answers | undefined> {
  if (run === null) return undefined;
  const details = await request<RunDetails>(address(`runs/${run}`)).catch(() => undefined);
  return details?.answers;
}

function statusText(isBusy: boolean, lacking: number): string {
  if (isBusy) return 'Reading the file…';
  return lacking > 0 ? `${counted(lacking, 'answer')} still to give.` : 'Checking changes nothing.';
}

function refusalText({ refusalId, refusalArgs }: Matching): string | undefined {
  return refusalId === null ? undefined : plainText({ id: refusalId, args: refusalArgs ?? {} });
}
