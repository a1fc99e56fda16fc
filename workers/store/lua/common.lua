-- What every script starts with. ARGV[1] names a function of `op`, and the rest are its arguments.
--
-- farkas:job:ID                  the job: a JSON object of strings and counts
-- farkas:problem:ID, result:ID   lists of chunks, or a placeholder where the job names a file
-- farkas:kept:ID                 likewise: the plain answer, while extra work is added to it
-- farkas:trace:ID                rows, by iteration
-- farkas:staged:TOKEN            chunks on their way in; they expire unless a job adopts them
-- farkas:drafts                  files on their way in, by the time at which they become litter unless they are adopted
-- farkas:litter                  files to be deleted
-- farkas:repeat:OWNER:KEY        the job that an Idempotency-Key made
-- farkas:owned:OWNER[:STATE]     IDs, by time of creation
-- farkas:queue:LANE[:FORMAT]     queued IDs, by turn;  farkas:turns:LANE  each owner's last turn
-- farkas:celery:LANE[:FORMAT]    Celery's queue: a message for each queued job, that says to take the lane's next
-- farkas:leases, expiries        IDs, by the time at which that ends
-- farkas:workers                 workers, by the time until which they count as ready
-- farkas:delivery:ID             a callback that is owed, with the job as it ended; it outlasts the job's expiry
-- farkas:line:OWNER ORIGIN       the IDs of such, by the time at which each is due;  farkas:lines  those not empty
-- farkas:usage, signing          hashes: each owner's stored bytes, and secret for callbacks
-- farkas:retired:OWNER           earlier secrets, by the time until which they still sign
-- farkas:metrics                 a hash of counters
--
-- A job's `lane` is its queue's whole name, so that the scripts of older releases keep it in that queue too.

local call = redis.call
local op = {}
local LANES = {'small', 'large'}
local BUCKETS = {0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300, 1800}
local MOST_DEATHS = 3
local DRAFT_SECONDS = 3600
local clock = call('TIME')
local now = clock[1] + clock[2] / 1e6

local function key(kind, name, detail)
  return 'farkas:' .. kind .. (name and ':' .. name or '') .. (detail and ':' .. detail or '')
end

local function after(seconds)
  return string.format('%.6f', now + seconds)
end

local function load(id)
  local stored = call('GET', key('job', id))
  return stored and cjson.decode(stored), stored
end

local function save(job)
  local stored = cjson.encode(job)
  call('SET', key('job', job.id), stored)
  return stored
end

local function load_owned(id, owner)
  local job, stored = load(id)
  return job and job.owner == owner and job, stored
end

local function count(name, more)
  call('HINCRBY', key('metrics'), name, string.format('%d', more or 1))
end

local function observe(name, seconds)
  local bucket = 1
  while BUCKETS[bucket] and seconds > BUCKETS[bucket] do bucket = bucket + 1 end
  count(name .. ':' .. (BUCKETS[bucket] or '+Inf'))
  count(name .. ':microseconds', math.max(seconds, 0) * 1e6)
end

local function charge(job, bytes)
  job.bytes = job.bytes + bytes
  local usage = call('HINCRBY', key('usage'), job.owner, string.format('%d', bytes))
  if usage <= 0 then call('HDEL', key('usage'), job.owner) end
end

local function usage_of(owner)
  return tonumber(call('HGET', key('usage'), owner) or 0)
end

-- `news` is 'rows', 'deleted', 'callback' or 'ended'. The job and a small result come with the last, which saves asking
-- for them. News only saves time, so a user that has lost the right to publish must not break off the script.
local function announce(job, news, stored, result)
  redis.pcall('PUBLISH', key('news'), table.concat({job.id, news, stored or '', result or ''}, '\n'))
end

-- A message in Celery's protocol 2. Writing it here makes storing a job and queueing it one step.
local function ring(queue, tag)
  call('LPUSH', key('celery', queue), cjson.encode({
    ['body'] = '[["' .. queue .. '"], {}, {}]',
    ['content-type'] = 'application/json',
    ['content-encoding'] = 'utf-8',
    ['headers'] = {lang = 'py', task = 'farkas.run_next', id = tag},
    ['properties'] = {delivery_tag = tag, delivery_info = {exchange = '', routing_key = key('celery', queue)}},
  }))
end

local function lane_of(queue)
  return string.match(queue, '^%a+')
end

-- A lane has a queue for each format. These are the ones that this release can read.
local function queues_of(lane)
  local queues = {lane}
  for format = 2, FORMAT do queues[format] = lane .. ':' .. format end
  return queues
end

-- The ID and the turn of the lane's next job. With no job, the turn is 0.
local function head_of(lane)
  local id, turn
  for _, queue in ipairs(queues_of(lane)) do
    local first = call('ZRANGE', key('queue', queue), 0, 0, 'WITHSCORES')
    if first[1] and not (id and turn <= tonumber(first[2])) then id, turn = first[1], tonumber(first[2]) end
  end
  return id, turn or 0
end

-- Owners take turns, so one owner's backlog does not hold up another's first job.
local function next_turn(job)
  local lane = lane_of(job.lane)
  local _, first = head_of(lane)
  local turn = math.max(first, call('HGET', key('turns', lane), job.sharer or job.owner) or 0) + 1
  call('HSET', key('turns', lane), job.sharer or job.owner, turn)
  return turn
end

local function leave_state(job)
  call('ZREM', key('owned', job.owner, job.state), job.id)
  if job.state == 'running' then call('ZREM', key('leases'), job.id) end
  if job.state == 'queued' then
    call('ZREM', key('queue', job.lane), job.id)
    if not head_of(lane_of(job.lane)) then call('DEL', key('turns', lane_of(job.lane))) end
  end
end

-- Saves the job, and returns it as stored.
local function enter_state(job, state)
  if job.state then leave_state(job) end
  job.state = state
  call('ZADD', key('owned', job.owner, state), job.created, job.id)
  if state == 'queued' then
    call('ZADD', key('queue', job.lane), job.turn, job.id)
    ring(job.lane, job.id .. '-' .. job.attempts)
  end
  return save(job)
end

local function load_delivery(id)
  local stored = call('GET', key('delivery', id))
  return stored and cjson.decode(stored)
end

local function save_delivery(id, delivery, due)
  call('SET', key('delivery', id), cjson.encode(delivery))
  call('ZADD', key('line', delivery.line), due, id)
  call('ZADD', key('lines'), 0, delivery.line)
end

local function drop_delivery(id)
  local delivery = load_delivery(id)
  if not delivery then return end
  call('DEL', key('delivery', id))
  call('ZREM', key('line', delivery.line), id)
  if call('EXISTS', key('line', delivery.line)) == 0 then call('ZREM', key('lines'), delivery.line) end
end

-- A part is a job's problem, result or kept answer. It comes as a parcel: its size, how many chunks were staged under
-- a token, one more chunk, and the name of the file that holds it instead, if any. Repeating a call does no harm.

local function parcel_of(token, bytes, staged_chunks, last_chunk, file)
  file = file ~= '' and file or nil
  return {token = token, bytes = tonumber(bytes), staged = tonumber(staged_chunks), last = last_chunk, file = file}
end

-- A large value would stall every other client, so it comes a chunk at a time.
local function stage(token, index, chunk)
  if call('LLEN', key('staged', token)) == tonumber(index) then call('RPUSH', key('staged', token), chunk) end
  call('EXPIRE', key('staged', token), 60)
end

-- Called before a file is written, so that the file goes even if its writer dies.
local function draft(file)
  call('ZADD', key('drafts'), after(DRAFT_SECONDS), file)
end

local function litter(file)
  call('ZADD', key('litter'), 0, file)
end

local function abandon_draft(file)
  if call('ZREM', key('drafts'), file) == 1 then litter(file) end
end

local function abandon(parcel)
  call('UNLINK', key('staged', parcel.token))
  if parcel.file then abandon_draft(parcel.file) end
end

local function discard(job, part)
  local file, bytes = job[part .. '_file'], job[part .. '_bytes']
  call('UNLINK', key(part, job.id))
  if bytes then charge(job, -bytes) end
  if file then
    litter(file)
    count('filed_bytes', -bytes)
  end
  job[part .. '_file'], job[part .. '_bytes'] = nil, nil
end

-- Make the parcel that part of the job. False if some of it has expired.
local function adopt(job, part, parcel)
  if parcel.file and call('ZREM', key('drafts'), parcel.file) == 0 then
    if job[part .. '_file'] == parcel.file then return true end
    litter(parcel.file) -- it may have been written after its draft was cleared away
    return false
  end
  if parcel.staged > 0 and call('LLEN', key('staged', parcel.token)) ~= parcel.staged then return false end
  if job[part .. '_bytes'] then discard(job, part) end
  if parcel.staged > 0 then
    call('RENAME', key('staged', parcel.token), key(part, job.id))
    call('PERSIST', key(part, job.id))
  end
  call('RPUSH', key(part, job.id), parcel.last)
  job[part .. '_file'], job[part .. '_bytes'] = parcel.file, parcel.bytes
  charge(job, parcel.bytes)
  if parcel.file then count('filed_bytes', parcel.bytes) end
  return true
end

local function conclude(job, state, small_result)
  if job.kept then discard(job, 'kept') end
  job.kept = nil
  if job.state == 'running' then observe('solving', now - job.started) end
  job.ended, job.expires = after(0), after(job.retention)
  if job.callback then job.callback_state, job.callback_due = 'pending', job.ended end
  local stored = enter_state(job, state)
  call('ZADD', key('expiries'), job.expires, job.id)
  count('ended:' .. (job.status or state))
  announce(job, 'ended', stored, small_result)
  if job.callback then
    local line = job.owner .. ' ' .. job.callback_origin
    save_delivery(job.id, {job = stored, line = line, since = job.ended, attempts = 0}, job.ended)
    announce(job, 'callback')
  end
  return stored
end

local function remove(job)
  leave_state(job)
  for _, part in ipairs({'problem', 'result', 'kept'}) do discard(job, part) end
  charge(job, -job.bytes)
  call('ZREM', key('owned', job.owner), job.id)
  call('ZREM', key('expiries'), job.id)
  call('UNLINK', key('job', job.id), key('trace', job.id), key('answers', job.id))
  if job.repeat_key ~= '' then call('DEL', key('repeat', job.owner, job.repeat_key)) end
end
