import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { plainText } from '../../../messages/catalogue.js';
import type { Matching, RunDetails, RunSummary, Upload } from '../../replies.js';
import { counted, moment } from '../format.js';
import { own } from '../entry-of.js';
import { Card, Loading, Problem } from '../parts.js';
import { useReply } from '../use-reply.js';
import { address, post, request, useAction } from '../api-client.js';
import { Columns } from './columns.js';
import { type Answers, NOTATION, useMatching } from './matching.js';
import { Question } from './question.js';
import { Steps } from './steps.js';

/** `isNew`: the file has just been uploaded, so the step is skipped if nothing is open. */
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
      const from = location.hash;
      const { run } = await post<RunSummary>(`uploads/${upload.upload}/check`, { answers });
      if (location.hash === from) location.hash = `#/runs/${run}`;
    });
  const lastAnswers = async (): Promise<Answers | undefined> =>
    upload.run === null
      ? undefined
      : (await request<RunDetails>(address(`runs/${upload.run}`)).catch(() => undefined))?.answers;
  const [isSkipping, setSkipping] = useState(false);
  const state = useMatching(upload.upload, lastAnswers, (first) => {
    if (!maySkip || first.isOpen) return;
    setSkipping(true);
    check(first.answers);
  });
  const { matching, given, busy, error } = state;
  if (!matching)
    return error ? (
      <Problem text={error} />
    ) : (
      <p class="quiet" role="status">
        Reading the file…
      </p>
    );
  if (isSkipping && action.busy)
    return (
      <p class="quiet" role="status">
        Nothing is open, so the file is being checked…
      </p>
    );

  const headingOf = ({ key, heading }: Matching['files'][number]['columns'][number]): string | null =>
    busy ? (own(given.columns, key) ?? heading) : heading;
  const questions = matching.files.flatMap((file) => file.questions);
  const answered = questions.flatMap(({ key }) =>
    own(given.input, key) === undefined || !NOTATION.test(key) ? [] : [[key, given.input[key]!]],
  );
  const lacking = new Set([
    ...matching.files.flatMap(({ columns }) =>
      columns.filter((column) => headingOf(column) === null).map(({ key }) => `column ${key}`),
    ),
    ...questions.filter(({ key, answer }) => (own(given.input, key) ?? answer) === null).map(({ key }) => key),
  ]).size;
  const isReady = lacking === 0 && !busy && !error && !matching.refusal && !action.busy;
  return (
    <form
      class="match"
      onSubmit={(event) => {
        event.preventDefault();
        if (isReady)
          check({ ...matching.answers, input: { ...matching.answers.input, ...Object.fromEntries(answered) } });
      }}
    >
      <div class="heading">
        <div>
          <h1>
            <bdi>{upload.name}</bdi>
          </h1>
          <p class="quiet">
            For{' '}
            {[upload.migration, ...Object.entries(upload.params).map(([name, value]) => `${name} = ${value}`)].join(
              ' · ',
            )}{' '}
            · kept until {moment(upload.expiresAt)}
          </p>
        </div>
        <Steps current="Match" />
      </div>
      {matching.isRemembered && (
        <p class="notice">These answers were given for an earlier file with the same headings.</p>
      )}
      {matching.files.map((file) => (
        <Card key={file.name} title={matching.files.length > 1 ? file.name : 'How the file is read'}>
          <div class={file.questions.length > 0 ? 'beside' : undefined}>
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
                    answer={own(given.input, question.key) ?? question.answer}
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
            {action.busy || busy
              ? 'Reading the file…'
              : lacking > 0
                ? `${counted(lacking, 'answer')} still to give.`
                : 'Checking changes nothing.'}
          </span>
        </div>
      </div>
    </form>
  );
}

function refusalText({ refusalId, refusalArgs }: Matching): string | undefined {
  return refusalId === null ? undefined : plainText({ id: refusalId, args: refusalArgs ?? {} });
}
