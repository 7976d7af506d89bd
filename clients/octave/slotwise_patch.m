function radio = slotwise_patch(radio, changes)
%SLOTWISE_PATCH Change a cell's config from its next slot, and keep its window.
%   RADIO = SLOTWISE_PATCH(RADIO, CHANGES) takes a struct of the fields to change. NaN puts a field back to its
%   default, or removes a slice. Later slots carry the new config to any other replica.
  [~, radio] = settle_config(radio);
  body = to_json(changes, 'null');
  [reply, radio] = send_request(radio, 'PATCH', radio.path, body);
  if reply.status == 404
    radio = restore_config(radio);
    [reply, radio] = send_request(radio, 'PATCH', radio.path, body);
  end
  radio = adopt_config(radio, reply);
end
