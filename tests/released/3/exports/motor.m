function [u, state] = motor(y, state, r, r_rate, r_acceleration)
% A feedback controller, exported by bayeslqr 0.1.0.
%
% Control law: u = u0 - K (x - x0). The step applies the minus sign itself.
% Sample time: 0.02 s. The gain holds only at this rate.
% Status of the design: ok
%
% States, in order and in the log's units:
%   x(1)  "angle", measured as y(1)
%   x(2)  "speed", measured as y(2)
%   x(3)  "s1", a state of the controller's own
%   x(4)  "s2", a state of the controller's own
%   x(5)  "angle_integral", the integral of x(1) less its set-point
% References, which start at x0:
%   r(1)  for y(1)
% Inputs:
%   u(1)  "volts", from -2.5 to 3
% The step then adds the inverse of the plant's friction and dead zone, which u0 leaves out.
%
% Use:
%   state = [];
%   [u, state] = motor(y, struct('start', u));  % to take over from the input u without a bump
%   [u, state] = motor(y, state);  % once a sample
%   [u, state] = motor(y, state, r);  % in its place, with a reference r that may jump
%   [u, state] = motor(y, state, r, r_rate, r_acceleration);  % or along a planned move

K = [0.5538724551293861, 0.770394581741242, 0.08686327517889614, 0.010022474096437398, 12.652207383879905];
x0 = [-1.384807793534341, -0.0002555036973314606, 0.0, 0.0, 0.0]';
u0 = [0.0036845969924525768]';
u_min = [-2.5]';
u_max = [3.0]';
dead_zone = [0.3717680352091107]';
friction = [0.29302038816088427]';
speed_by_value = [0.0, 23.376276932235466];
speed_by_change = [0.0, 0.0];
A = [0.9596960364813251, -0.029045195525566527, -0.007158184913761672
     0.04680348563979572, -0.464791152285829, 2.172176662092936
     0.0, 0.0, 1.0];
B = [3.728097705268522, 1.8398524258381905
     -3.7690054853208275, -0.36411878144798493
     0.02, 0.0];
windup = [-4.986502397820173e-05
     2.0361309341793074e-05
     0.0];
start = [92.21963305988963, 44.791338563227455
     0.3736841552685999, 1.1826717650994825
     0.0, 0.0];
effect = [-0.08686327517889614, -0.010022474096437398, -12.652207383879905];
takeover = [93.06115571513601, 45.25029708382857, 0.09698612474395822
     -0.6111992464089104, 0.6455256452886587, -0.11496032419963602
     -0.6822006027866405, -0.3720657755987206, -0.07961238027556516
     0.0, 0.0, 0.0];

% The path for a reference. The feedback does not depend on these numbers, which come from a model of the plant.
tracked = [1];
steady = [1.0
     0.00045275681253009774
     -0.0005100713910688989];
by_rate = [0.0
     0.9991749520992762
     0.5222867954884951];
by_acceleration = [0.0
     0.01075854843346399
     0.04225660869285157];
path_A = [0.944811513955937, 0.04076682005729291
     -0.08957965254040035, 0.8026846535558892];
path_B = [-1.5889576597214738
     -1.1667846421160157];
path_C = [0.6830671524689635, -0.07257320544640276
     -1.5567799629139583, 2.1223055420873753
     -1.1420201544936834, -0.5705423109828853];
ahead = [-1.1420201544936834, -0.5705423109828853
     -1.0278848091579262, -0.5045220873703196
     -0.9259624894272189, -0.44687573196670505
     -0.8348290487038245, -0.39644883828251154
     -0.7532423482168621, -0.35225672401654234
     -0.6801170084520771, -0.31345836174924036
     -0.6145028892914097, -0.2793344242063558
     -0.5555667244987361, -0.249268784232742
     -0.454887657608519, -0.1992727366017255
     -0.37320864999181624, -0.16007036710347197
     -0.2782353268289528, -0.11616037953177596
     -0.18898563446177286, -0.07670091899602868
     -0.1065684265115769, -0.041996092068052285
     -0.04558045298545861, -0.017521215470519012
     -0.014823279040449359, -0.005617338731313008
     -0.00252217270192828, -0.0009495757801266935];
ahead_by_jump = [2.479811606780181
     2.221423992583767
     1.9922128597921795
     1.7885683559976349
     1.6073678630993053
     1.4459054611275735
     1.3018321176477896
     1.1731049201892618
     0.95479552513807
     0.779270317681942
     0.5771282292389472
     0.38927355438503847
     0.21782304145285983
     0.09235882363595721
     0.029597715943701367
     0.004605504679577608];
least_room = [0.275]';

if numel(y) ~= 2 || ~all(isfinite(y(:)))
  error('motor:y', 'y must hold 2 finite values.');
end
if nargin < 2 || nargout < 2
  error('motor:state', 'The controller has memory. Call it as [u, state] = motor(y, state).');
end
starting = isstruct(state);
if starting && (numel(state.start) ~= 1 || ~all(isfinite(state.start(:))))
  error('motor:u', 'u must hold 1 finite values.');
end
values = [];
if nargin == 3
  values = double(r(:));
elseif nargin == 5
  values = double([r(:); r_rate(:); r_acceleration(:)]);
end
if numel(values) ~= 1 * (nargin - 2) || ~all(isfinite(values))
  error('motor:r', 'Give r, or r with its rate and acceleration. Each must hold 1 finite values.');
end
if starting
  u = double(state.start(:));
end

% The state is a column: x, then the rest of the memory.
y = double(y(:));
started = ~starting && ~isempty(state);
if ~started
  state = zeros(14, 1);
  state(1:2) = y;
  state([10:10, 11:11]) = [x0(tracked); x0(tracked)];
  state(14:14) = u0;
end
last_y = state(1:2);
s = state(6:8);
offset = state(9:9);
target = state(10:10);
reference = state(11:11);
transient = state(12:13);
base = state(14:14);

moving = zeros(3, 1);
rest = [x0(1:2); u0];
if starting
  target = y(tracked);
  reference = target;
elseif nargin == 5
  target = values(1:1);
  reference = target;
  transient(:) = 0;
  moving = [by_rate, by_acceleration] * values(1 + 1:end);
else
  if ~isempty(values)
    target = values;
  end
  moved = target;
  % Pass on as much of the jump as keeps the inputs within their limits at some coming steps.
  pushes = ahead_by_jump * (target - reference);
  side = 2 * (pushes > 0) - 1;
  room = repmat(max([base - u_min, u_max - base], [least_room, least_room]), numel(pushes) / 1, 1);
  room(side > 0, 1) = room(side > 0, 2);
  room = room(:, 1) - side .* (ahead * transient);
  share = min(max(room, 0) ./ max(abs(pushes), 1e-300) + (room >= abs(pushes)));
  if share < 1
    moved = reference + share * (target - reference);
  end
  transient = transient + path_B * (moved - reference);
  moving = path_C * transient;
  transient = path_A * transient;
  reference = moved;
end
rest = rest + steady * (reference - x0(tracked));
e = y - rest(1:2) - moving(1:2);
rest = rest(2 + 1:end);
moving = moving(2 + 1:end);
speed = speed_by_value * y + speed_by_change * (y - last_y);
at_rest = abs(speed) <= 1;  % friction then opposes the push
x = y;

if starting
  push = u - rest;
  push = push - min(max(u, -dead_zone), dead_zone);
  push = push - at_rest .* min(max(push, -friction), friction) - ~at_rest .* friction .* sign(speed);
  away = takeover * [e; push];
  s = away(1:3);
  offset = away(3 + 1:end);
  base = u;
else
  if ~started
    s = start * e;
  end
  x = [y; s];
  push = moving + offset - K * [e; x(2 + 1:end) - x0(2 + 1:end)];
  offset = 0.9414652363389736 * offset;
  wanted = rest + push;
  speed(at_rest) = push(at_rest);
  wanted = wanted + friction .* sign(speed);
  wanted = wanted + dead_zone .* sign(wanted);
  u = wanted;
  u = min(max(u, u_min), u_max);
  base = wanted - moving;
  growth = A * s + B * e - s;
  growth = growth + windup * (u - wanted);
  for j = 3:3
    if any((wanted - u) .* effect(:, j) * growth(j) > 0)
      growth(j) = 0;  % anti-windup
    end
  end
  s = s + growth;
end

state(1:numel(x)) = x;
state(6:8) = s;
state(9:9) = offset;
state([10:10, 11:11]) = [target; reference];
state(12:13) = transient;
state(14:14) = base;
end
