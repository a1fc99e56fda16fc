-- Moving accepted jobs on. A full store lets these through: they keep a promise already made, or make room.

local SWEPT_AT_ONCE = 200
local ANNOUNCED_BYTES = 64000
local ROW_OVERHEAD = 100 -- bytes, for a row's place in its sorted set
local FEWEST_ROWS = 2

-- For callers

function op.cancel(id, owner)
  local job, stored = load_owned(id, owner)
  if not job then return false end
  if job.ended then return stored end
  if job.study then stop_chunks(job) end
  return conclude(job, 'cancelled')
end

-- Says whether the job had files.
function op.delete(id, owner)
  local job = load_owned(id, owner)
  if not job then return false end
  local file = job.problem_file or job.result_file or job.kept_file
  if not job.ended then count('ended:cancelled') end
  if job.study then stop_chunks(job) end
  remove(job)
  drop_delivery(id)
  announce(job, 'deleted')
  return file and 'filed' or 'stored'
end

-- For a new job that could not be stored. What was staged would expire, but may be what has filled the store.
function op.abandon(id, file)
  abandon(parcel_of(id, 0, 0, '', file))
end

-- For workers. Only the current attempt may write: to any other, each of these answers false.

local function held(id, attempt)
  local job = load(id)
  return job and job.state == 'running' and job.attempts == tonumber(attempt) and not (job.study and job.study.own) and job
end

local function row_bytes(row)
  return #row + ROW_OVERHEAD
end

-- A trace that an earlier version stored was not charged, and earns no refund.
local function charge_trace(job, bytes)
  local before = job.trace_bytes or 0
  job.trace_bytes = math.max(0, before + bytes)
  charge(job, job.trace_bytes - before)
end

-- Leave `kept` rows: the trace's first ones and its latest.
local function drop_middle(job, kept)
  local first = math.floor(kept / 2)
  local last, bytes = first - kept - 1, 0
  for _, row in ipairs(call('ZRANGE', key('trace', job.id), first, last)) do bytes = bytes + row_bytes(row) end
  call('ZREMRANGEBYRANK', key('trace', job.id), first, last)
  charge_trace(job, -bytes)
end

-- A trace stops growing at `most` rows, and when its owner is at the limit on stored bytes.
local function add_rows(job, scored_rows, bytes, most)
  local added = call('ZADD', key('trace', job.id), unpack(scored_rows))
  charge_trace(job, bytes)
  local length = call('ZCARD', key('trace', job.id))
  local kept = math.min(length, most)
  local excess = job.max_stored and usage_of(job.owner) - job.max_stored or 0
  if excess > 0 then
    local affordable = math.max(length - math.ceil(excess * added / bytes), length - added, FEWEST_ROWS)
    if affordable < kept then kept, job.trace_is_cut = affordable, true end
  end
  if kept < length then drop_middle(job, kept) end
end

local function append(job, rows, most)
  local known = tonumber(string.match(job.progress or '', '%d+') or -1) -- a call may be sent twice
  local batch, bytes = {}, 0
  for row, iteration, last in string.gmatch(rows, '({"iteration":(%d+)[^\n]*)()') do
    if tonumber(iteration) > known then
      batch[#batch + 1], batch[#batch + 2], job.progress = iteration, row, row
      bytes = bytes + row_bytes(row)
      if last > #rows or #batch == 1000 then
        add_rows(job, batch, bytes, most)
        batch, bytes = {}, 0
      end
    end
  end
end

local function forget_attempt(job)
  call('UNLINK', key('trace', job.id), key('staged', job.id, job.attempts))
  charge_trace(job, -(job.trace_bytes or 0))
  job.started, job.progress, job.trace_is_cut = nil, nil, nil
end

-- It has waited its turn once, so it goes to the front.
local function requeue(job)
  if job.of then return requeue_chunk(job) end
  forget_attempt(job)
  job.turn = select(2, head_of(lane_of(job.lane))) - 1
  enter_state(job, 'queued')
  count('retries')
end

-- The job can go no further. If it has a plain answer, that stands.
local function stand(job, cause)
  if not job.kept then return false end
  call('RENAME', key('kept', job.id), key('result', job.id))
  job.result_file, job.result_bytes, job.kept_file, job.kept_bytes = job.kept_file, job.kept_bytes, nil, nil
  local warnings = cjson.decode(job.kept.warnings)
  warnings[#warnings + 1] = 'the extra work was stopped: ' .. cause
  job.status, job.objective, job.solver_warnings = job.kept.status, job.kept.objective, cjson.encode(warnings)
  if job.study then begin_study(job) else conclude(job, 'finished') end
  return true
end

local function fail(job, fault)
  if job.of then return blame(job, 'failed', '0 ' .. fault) end
  if stand(job, cjson.decode(fault).detail) then return end
  if job.study then stop_chunks(job) end
  job.error = fault
  conclude(job, 'failed')
end

local function bury(job, cause)
  local what = job.of and 'the scenario' or 'the job'
  local detail = what .. ' lost its worker ' .. MOST_DEATHS .. ' times, and is not tried again; the last time, ' .. cause
  local fault = cjson.encode({type = 'about:blank', title = 'Internal Server Error', status = 500, detail = detail})
  if job.of then return lose(job, fault) end
  job.deaths = job.deaths + 1
  if job.deaths < MOST_DEATHS then return requeue(job) end
  fail(job, fault)
end

function op.claim(lane, lease)
  local id = head_of(lane)
  if not id then return false end
  local job = load(id)
  if job.of then
    local study = study_of(job)
    if not study then return false end
    trim(job, study)
  elseif job.attempts == 0 then
    observe('waiting', now - job.created)
  end
  job.started, job.attempts = after(0), job.attempts + 1
  call('ZADD', key('leases'), after(lease), id)
  return {enter_state(job, 'running'), call('LLEN', key('problem', id)), call('LINDEX', key('problem', id), 0)}
end

function op.report(id, attempt, lease, rows, most)
  local job = held(id, attempt)
  if not job then return false end
  call('ZADD', key('leases'), after(lease), id)
  if rows ~= '' then
    append(job, rows, most)
    save(job)
    announce(job, 'rows')
  end
  return true
end

function op.stage(id, attempt, index, chunk)
  if not held(id, attempt) then return false end
  stage(id .. ':' .. attempt, index, chunk)
  return true
end

op.draft, op.abandon_draft = draft, abandon_draft

-- Returns the job with the parcel as that part of it, or else what to reply.
local function receive(id, attempt, part, ...)
  local job, parcel = held(id, attempt), parcel_of(id .. ':' .. attempt, ...)
  if job and adopt(job, part, parcel) then return job end
  abandon(parcel)
  return false, job and redis.error_reply('TRYAGAIN the staged result has expired') or false
end

function op.keep(id, attempt, status, objective, warnings, ...)
  local job, refusal = receive(id, attempt, 'kept', ...)
  if not job then return refusal end
  job.kept = {status = status, objective = objective, warnings = warnings}
  save(job)
  return true
end

function op.stand(id, attempt, cause)
  local job = held(id, attempt)
  return job and stand(job, cause)
end

function op.finish(id, attempt, rows, most, status, objective, warnings, ...)
  local job, refusal = receive(id, attempt, 'result', ...)
  if not job then return refusal end
  append(job, rows, most)
  job.status, job.objective, job.solver_warnings = status, objective, warnings
  if job.study then
    begin_study(job)
  else
    conclude(job, 'finished', job.result_bytes <= ANNOUNCED_BYTES and call('LINDEX', key('result', id), 0))
  end
  return true
end

-- A status and an answer for each scenario from `first` on. With `is_leaving`, what is left waits its turn again.
function op.deliver(id, attempt, first, pace, is_leaving, ...)
  local chunk = held(id, attempt)
  local job = chunk and study_of(chunk)
  if not job then return false end
  local given, bytes = {...}, 0
  for k = 1 + 2 * (chunk.first - first), #given, 2 do -- a call may be sent twice
    bytes = bytes + answer(chunk, job, given[k], given[k + 1])
  end
  if #given > 0 then job.study.pace = tonumber(pace) end
  if account(chunk, job, bytes) and is_leaving == '1' then
    chunk.turn = next_turn(chunk)
    enter_state(chunk, 'queued')
  end
  return true
end

function op.blame(id, attempt, status, stored)
  local chunk = held(id, attempt)
  if chunk then blame(chunk, status, stored) end
  return chunk and true
end

function op.fail(id, attempt, rows, most, fault)
  local job = held(id, attempt)
  if not job then return false end
  append(job, rows, most)
  fail(job, fault)
  return true
end

-- With no `cause` the job was not at fault, and this attempt is not held against it.
function op.release(id, attempt, cause)
  local job = held(id, attempt)
  if not job then return false end
  if cause == '' then requeue(job) else bury(job, cause) end
  return true
end

-- A small job has run too long. It may go on where it is if its process takes large jobs too, and none is waiting.
-- Returns whether the attempt still holds the job. One that does not is left out of the attempts that callers see.
function op.enlarge(id, attempt, may_stay)
  local job = held(id, attempt)
  if not job then return false end
  if lane_of(job.lane) == 'large' then return true end
  job.lane = string.gsub(job.lane, '^%a+', 'large')
  count('overruns')
  if may_stay == '1' and not head_of('large') then
    save(job)
    return true
  end
  forget_attempt(job)
  job.turn, job.uncounted_attempts = next_turn(job), 1
  enter_state(job, 'queued')
  return false
end

-- A worker's entry is its name, and then what it can do, which may change.
function op.enrol(name, abilities, seconds)
  for _, entry in ipairs(call('ZRANGE', key('workers'), 0, -1)) do
    if string.match(entry, '^%S+') == name then call('ZREM', key('workers'), entry) end
  end
  call('ZADD', key('workers'), after(seconds), name .. ' ' .. abilities)
  call('ZREMRANGEBYSCORE', key('workers'), '-inf', after(0))
end

-- For anyone, about once a second

local function due(name)
  return call('ZRANGE', key(name), '-inf', after(0), 'BYSCORE', 'LIMIT', 0, SWEPT_AT_ONCE)
end

-- Returns the jobs whose leases ran out, and whether more work is waiting.
function op.sweep(lease)
  -- With no recent sweep the store itself was away, and healthy workers had no way to renew their leases.
  if not call('SET', key('swept'), 1, 'PX', math.ceil(lease * 500), 'GET') then
    for _, id in ipairs(call('ZRANGE', key('leases'), 0, -1)) do call('ZADD', key('leases'), 'GT', after(lease / 2), id) end
  end
  local lapsed, expired = due('leases'), due('expiries')
  for _, id in ipairs(lapsed) do bury(load(id), 'the worker stopped answering') end
  for _, id in ipairs(expired) do remove(load(id)) end
  for _, file in ipairs(due('drafts')) do abandon_draft(file) end

  -- A worker may die with a message in hand, and a cancelled job leaves one over.
  for _, lane in ipairs(LANES) do
    for _, queue in ipairs(queues_of(lane)) do
      local missing = call('ZCARD', key('queue', queue)) - call('LLEN', key('celery', queue))
      for k = 1, math.min(missing, SWEPT_AT_ONCE) do ring(queue, queue .. after(0) .. '-' .. k) end
      if missing < 0 then call('LTRIM', key('celery', queue), -missing, -1) end
    end
  end
  return {lapsed, #expired == SWEPT_AT_ONCE}
end

-- Takes the names of files that have been deleted, and returns some that are still to be.
function op.litter(...)
  if ... then call('ZREM', key('litter'), ...) end
  return due('litter')
end
