function radio = slotwise_cell(url, id, config, varargin)
%SLOTWISE_CELL Create or restart a cell in a Slotwise service.
%   RADIO = SLOTWISE_CELL(URL, ID, CONFIG) returns the state that SLOTWISE_SLOT takes. URL is one address, or a cell
%   array of replicas to try in turn. CONFIG is a struct with the service's field names.
%
%   Name-value options: 'apiKey' (default: the environment's SLOTWISE_API_KEY), 'timeoutSeconds' (30) and
%   'retrySeconds' (5).
  if nargin < 3
    config = struct();
  end
  defaults = struct('apiKey', getenv('SLOTWISE_API_KEY'), 'timeoutSeconds', 30, 'retrySeconds', 5);
  radio = read_options(defaults, varargin);
  radio.urls = regexprep(cellstr(url), '/+$', '');
  if isnumeric(id)
    id = num2str(id);
  end
  radio.path = ['/v1/cells/', sprintf('%%%02X', unicode2native(char(id), 'UTF-8'))];
  radio.config = config;
  [state, radio] = send_request(radio, 'PUT', radio.path, to_json(config));
  radio.windowSlots = state.config.windowSlots;
  radio.nextSlot = 1;
  radio.window = 0;
  radio.rowIds = {};
  radio.knownIds = {};
  radio.knownKbps = [];
end
