function [answer, radio] = slotwise_slot(radio, gains, varargin)
%SLOTWISE_SLOT Schedule a cell's next slot.
%   [ANSWER, RADIO] = SLOTWISE_SLOT(RADIO, GAINS) takes users-by-subcarriers gains: |H|^2, or complex H. NaN is "no
%   report". Pass the returned RADIO to the next call.
%
%   Everything counts from 1, as MATLAB does: ANSWER.owners(n) is a row of GAINS, or 0 for nobody, and the first
%   slot and the first window are 1.
%
%   Name-value options: 'gainUnit', 'users' (numbers, a cell array, or a struct array with id, weight, utility and
%   backlogBits), 'accumulatedRatesKbps', 'policy' and 'slot'.
  request = read_options(struct('gainUnit', [], 'users', [], 'accumulatedRatesKbps', [], 'policy', [], ...
                                'slot', radio.nextSlot), varargin);
  if ~isnumeric(gains) || ~ismatrix(gains) || isempty(gains)
    error('slotwise:input', 'gains must be a numeric users-by-subcarriers matrix');
  end
  if ~(request.slot >= 1)
    error('slotwise:input', 'slot is %g, but here slots count from 1', request.slot);
  end
  if ~isreal(gains) && isempty(request.gainUnit)
    request.gainUnit = 'complex';
  end
  isComplex = strcmp(request.gainUnit, 'complex');
  if ~isreal(gains) && ~isComplex
    error('slotwise:input', 'the gains are complex, but gainUnit is %s; leave it out', request.gainUnit);
  end

  % Config, slot and accumulated rates go with every request, so it can be repeated, on any replica.
  request.config = radio.config;
  request.slot = request.slot - 1;
  window = floor(request.slot / radio.windowSlots);
  if window ~= radio.window
    radio.knownIds = {};
    radio.knownKbps = [];
  end
  ids = row_ids(request.users, size(gains, 1), radio.rowIds);
  [isKnown, at] = ismember(ids, radio.knownIds);
  if isempty(request.accumulatedRatesKbps)
    request.accumulatedRatesKbps = zeros(1, numel(ids));
    request.accumulatedRatesKbps(isKnown) = radio.knownKbps(at(isKnown));
  end
  fields = to_json(request);
  body = ['{"gains":', gains_json(double(full(gains)), isComplex), ',', fields(2:end)];
  [answer, radio] = send_request(radio, 'POST', [radio.path, '/slots'], body);

  isAbsent = ~ismember(radio.knownIds, ids);
  radio.knownIds = [radio.knownIds(isAbsent), ids];
  radio.knownKbps = [radio.knownKbps(isAbsent), answer.accumulatedRatesKbps(:).'];
  radio.rowIds = ids;
  radio.window = window;
  radio.nextSlot = request.slot + 2;
  for name = {'owners', 'slot', 'window', 'slotInWindow'}
    answer.(name{1}) = answer.(name{1}) + 1;
  end
end

function text = gains_json(gains, isComplex)
  if isComplex
    item = '[%.17g,%.17g]';
    values = [reshape(real(gains).', 1, []); reshape(imag(gains).', 1, [])];
  else
    item = '%.17g';
    values = gains.';
  end
  text = sprintf(['[', item, repmat([',', item], 1, size(gains, 2) - 1), '],'], values);
  text = ['[', strrep(strrep(text(1:end - 1), 'Inf', 'Infinity'), 'NA', 'NaN'), ']'];
end

function ids = row_ids(users, rowCount, lastIds)
  ids = arrayfun(@(row) sprintf('%d', row), 0:rowCount - 1, 'UniformOutput', false);
  if ischar(users)
    users = {users};
  elseif ~iscell(users)
    users = num2cell(users);
  end
  isNamed = false;
  for row = 1:min(rowCount, numel(users))
    user = users{row};
    if isstruct(user) && isfield(user, 'id')
      user = user.id;
    end
    if ~isstruct(user) && ~isempty(user)
      ids{row} = num2str(user);
      isNamed = true;
    end
  end
  if ~isNamed && numel(lastIds) == rowCount
    ids = lastIds;
  end
end
