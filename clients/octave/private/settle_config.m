function [isSettled, radio] = settle_config(radio)
% Restores a replica that missed a change, or follows one that someone else patched. True if it did either.
  [reply, radio] = send_request(radio, 'GET', radio.path, '');
  isSettled = false;
  if reply.status == 404
    return;
  end
  theirs = answer_of(reply);
  if strcmp(config_text(reply), radio.configText)
    return;
  end
  if theirs.nextSlot < radio.changedAt
    radio = restore_config(radio);
    isSettled = true;
  elseif theirs.nextSlot == radio.nextSlot - 1 && theirs.nextSlot > 0
    radio = adopt_config(radio, reply);
    isSettled = true;
  end
end
