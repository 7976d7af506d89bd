function radio = restore_config(radio)
% Starts the cell, with the config that we hold, on a replica that lacks it.
  [reply, radio] = send_request(radio, 'PUT', radio.path, radio.configText);
  answer_of(reply);
end
