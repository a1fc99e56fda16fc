-- Reading, which works while the store is full. A job of another owner's is a job that does not exist.

-- `part` is 'problem', 'result' or ''. Its first chunk comes along, which for a small job is all of it.
function op.job(id, owner, part)
  local job, stored = load_owned(id, owner)
  if not job then return false end
  if part == '' or (part == 'result' and job.state ~= 'finished') then return {stored, 0, false} end
  return {stored, call('LLEN', key(part, id)), call('LINDEX', key(part, id), 0)}
end

-- For workers, to whom a job's owner is nothing.
function op.part(id, part)
  local job, stored = load(id)
  return job and {stored, part == '' and 0 or call('LLEN', key(part, id)), part ~= '' and call('LINDEX', key(part, id), 0)}
end

-- Some bytes of one of a problem's chunks.
function op.slice(id, index, from, to)
  local chunk = call('LINDEX', key('problem', id), index)
  return chunk and string.sub(chunk, from + 1, to)
end

-- The answers of the scenarios from `start` on, with '' for one that has not ended. At least one, and no more than fit.
function op.answers(id, owner, start, limit, most_bytes)
  local job, stored = load_owned(id, owner)
  if not job then return false end
  local found, room = {}, tonumber(most_bytes)
  for index = tonumber(start), math.min(start + limit, job.study and job.study.size or 0) - 1 do
    local answer = call('HGET', key('answers', id), index) or ''
    room = room - math.max(#answer, tonumber(string.match(answer, '^%d+') or 0))
    if room < 0 and #found > 0 then break end
    found[#found + 1] = answer
  end
  return {stored, found}
end

function op.trace(id, owner, iteration)
  local job, stored = load_owned(id, owner)
  if not job then return false end
  return {stored, call('ZRANGE', key('trace', id), '(' .. iteration, '+inf', 'BYSCORE')}
end

function op.list(owner, state, before, limit)
  local index = state == '' and key('owned', owner) or key('owned', owner, state)
  local jobs = call('ZRANGE', index, '(' .. before, '-inf', 'BYSCORE', 'REV', 'LIMIT', 0, limit)
  for k, id in ipairs(jobs) do jobs[k] = call('GET', key('job', id)) end
  return jobs
end

function op.census()
  local queued, callbacks, stored = {}, 0, 0
  for _, lane in ipairs(LANES) do
    queued[lane] = 0
    for _, queue in ipairs(queues_of(lane)) do queued[lane] = queued[lane] + call('ZCARD', key('queue', queue)) end
  end
  for _, line in ipairs(call('ZRANGE', key('lines'), 0, -1)) do callbacks = callbacks + call('ZCARD', key('line', line)) end
  local usage = call('HGETALL', key('usage'))
  for k = 2, #usage, 2 do stored = stored + usage[k] end
  local census = {
    callbacks = callbacks,
    queued = queued,
    running = call('ZCARD', key('leases')),
    stored_bytes = stored,
    buckets = BUCKETS,
  }
  local workers = call('ZRANGE', key('workers'), after(0), '+inf', 'BYSCORE')
  return {cjson.encode(census), workers, call('HGETALL', key('metrics'))}
end
