-- Taking in new jobs: the one script that a full store refuses, and then before it has written anything.

local JOB_OVERHEAD = 500 -- bytes, for a job's keys and its places in the indexes

op.stage, op.draft = stage, draft

-- Getting this far shows that the store takes new jobs.
function op.probe() end

local function objection(job, max_queued, max_stored, bytes)
  if call('ZCARD', key('owned', job.owner, 'queued')) >= tonumber(max_queued) then return 'too_many' end
  if max_stored ~= '' and usage_of(job.owner) + bytes > tonumber(max_stored) then return 'too_much' end
end

function op.foresee(owner, max_queued, max_stored)
  return objection({owner = owner}, max_queued, max_stored, 1) or 'accepted'
end

-- Returns a verdict, and the job if there is one.
function op.submit(fields, max_queued, max_stored, ...)
  local job = cjson.decode(fields)
  local _, stored = load(job.id)
  if stored then return {'accepted', stored} end

  local parcel, overhead = parcel_of(job.id, ...), #fields + JOB_OVERHEAD + (job.study and job.study.reserved or 0)
  local first = job.repeat_key ~= '' and call('GET', key('repeat', job.owner, job.repeat_key))
  local verdict
  if first then
    first, stored = load(first)
    verdict = first.fingerprint == job.fingerprint and 'repeated' or 'conflict'
  else
    verdict = objection(job, max_queued, max_stored, parcel.bytes + overhead)
  end
  job.attempts, job.deaths, job.bytes = 0, 0, 0
  if not verdict and not adopt(job, 'problem', parcel) then verdict = 'incomplete' end
  if verdict then
    abandon(parcel)
    return {verdict, stored or '{}'}
  end

  job.created, job.expires, job.turn = after(0), after(job.retention), next_turn(job)
  job.max_stored = max_stored ~= '' and max_stored or nil
  charge(job, overhead)
  call('ZADD', key('owned', job.owner), job.created, job.id)
  if job.repeat_key ~= '' then call('SET', key('repeat', job.owner, job.repeat_key), job.id) end
  count('accepted:' .. job.kind)
  return {'accepted', enter_state(job, 'queued')}
end
