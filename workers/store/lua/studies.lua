-- A study's scenarios are solved in chunks, once its own problem has been. Meanwhile it is running, with no lease.
--
-- A chunk is queued, leased and retried as a job is, but no caller owns it. It holds the scenarios from `first` to
-- before `stop`, and answers them in order, so each is in one chunk until it has ended. A chunk that is claimed keeps
-- a moment's work and queues the rest as another, so a study has about as many chunks as there are processes at it.
--
-- farkas:answers:ID   a hash, by index

local CHUNK_SECONDS = 0.25
local LONGEST_CHUNK = 500

local function chunks_of(study, state)
  return key('owned', 'study-' .. study.id, state)
end

local function drop_chunk(chunk)
  leave_state(chunk)
  call('DEL', key('job', chunk.id))
end

local function stop_chunks(job)
  for _, state in ipairs({'queued', 'running'}) do
    for _, id in ipairs(call('ZRANGE', chunks_of(job, state), 0, -1)) do drop_chunk(load(id)) end
  end
  charge(job, -job.study.reserved)
  job.study.reserved = 0
end

local function queue_chunk(job, first, stop)
  local chunk = {
    id = job.id .. '.' .. first, of = job.id, owner = 'study-' .. job.id, sharer = job.owner, created = job.created,
    lane = 'large:' .. job.format, first = first, stop = stop, attempts = 0, deaths = 0, losses = 0,
  }
  chunk.turn = next_turn(chunk)
  enter_state(chunk, 'queued')
end

-- The job has its own result. Callers see its status when the last scenario has ended.
local function begin_study(job)
  if job.kept then discard(job, 'kept') end
  job.study.own, job.study.pace = {status = job.status, objective = job.objective}, now - job.started
  job.kept, job.status, job.objective = nil, nil, nil
  call('ZREM', key('leases'), job.id)
  queue_chunk(job, 0, job.study.size)
  save(job)
end

-- The chunk's study. An earlier release that ends one leaves its chunks, which go here.
local function study_of(chunk)
  local job = load(chunk.of)
  if job and not job.ended then return job end
  drop_chunk(chunk)
end

local function trim(chunk, job)
  -- An earlier release's sweep counts a lost worker as a job's death.
  chunk.losses, chunk.deaths = chunk.losses + chunk.deaths, 0
  local share = (job.study.size - job.study.ended) / (2 + 2 * call('ZCARD', chunks_of(job, 'running')))
  local length = math.ceil(math.min(CHUNK_SECONDS / math.max(job.study.pace, 1e-6), LONGEST_CHUNK, share))
  if chunk.first + length < chunk.stop then
    queue_chunk(job, chunk.first + length, chunk.stop)
    chunk.stop = chunk.first + length
  end
end

-- The chunk's first scenario has ended.
local function answer(chunk, job, status, stored)
  local study = job.study
  local freed = math.floor(study.reserved / (study.size - study.ended))
  call('HSET', key('answers', job.id), chunk.first, stored)
  study.reserved, study.ended = study.reserved - freed, study.ended + 1
  study.statuses[status] = (study.statuses[status] or 0) + 1
  chunk.first, chunk.losses = chunk.first + 1, 0
  return #stored - freed
end

-- Saves both. True if the chunk has more to do.
local function account(chunk, job, bytes)
  charge(job, bytes)
  if chunk.first < chunk.stop then save(chunk) else drop_chunk(chunk) end
  if job.study.ended < job.study.size then
    save(job)
  else
    job.status, job.objective = job.study.own.status, job.study.own.objective
    conclude(job, 'finished')
  end
  return chunk.first < chunk.stop
end

local function requeue_chunk(chunk)
  chunk.turn = select(2, head_of('large')) - 1
  enter_state(chunk, 'queued')
  count('retries')
end

-- Its process was stopped in a scenario. Which one is known only once the chunk delivers its answers singly.
local function blame(chunk, status, stored)
  local job = study_of(chunk)
  if not job then return end
  if chunk.singly and not account(chunk, job, answer(chunk, job, status, stored)) then return end
  chunk.singly = true
  requeue_chunk(chunk)
end

local function lose(chunk, fault)
  chunk.losses = chunk.losses + 1
  if chunk.losses >= MOST_DEATHS then return blame(chunk, 'failed', '0 ' .. fault) end
  chunk.singly = true
  requeue_chunk(chunk)
end
