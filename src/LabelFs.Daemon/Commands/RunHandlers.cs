using LabelFs.Control;
using LabelFs.Linux;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary><c>labelfs run</c>. The request lasts as long as its job.</summary>
internal static class RunHandlers
{
    private const int ShownCommandLength = 200;

    public static void Map(CommandMap map)
    {
        map.MapStream(RunMessages.Run, (call, request, send) => Run(call, map, request, send));
        map.Map(RunMessages.Signal, SendSignal);
    }

    private static void Run(CommandCall call, CommandMap map, RunRequest request, Action<RunUpdate> send)
    {
        JobStreams streams = TakeStreams(call);
        JobRequest asked = Parse(call, request, streams);
        ProgramImage? image = null;
        if (asked.Program is { } program)
        {
            // Only those who may run it learn what state its file is in.
            call.Locked(() => call.Require(ConfinementRules.UseProgram(call.Subject, program)));
            image = ProgramHandlers.Load(call, program.Path);
            call.Locked(() => call.Require(ConfinementRules.Verify(program, image.Sha256)));
        }

        // Before the caller rises for a job that cannot start.
        Sandbox.FindBubblewrap();

        (Job job, ConfinedJob confined) = call.Locked(() => Admit(call, asked, Describe(request, asked.Program)));
        Sandbox? sandbox = null;
        int? exitCode = null;
        try
        {
            call.Finish();
            using IDisposable door = map.OpenDoor(job, out string doorPath);
            sandbox = new Sandbox(Plan(call, request, confined.Terms, doorPath) with { Program = image }, streams);
            call.Locked(() => call.Volume.Jobs.Confined.Attach(job, confined, sandbox));
            using CancellationTokenRegistration hangUp = call.Peer.Gone.Register(sandbox.Init.Kill);
            sandbox.Release();
            send(new RunUpdate(job.Id, null, [.. Notices(call, confined.Terms), .. sandbox.Notices]));
            exitCode = sandbox.ExitCode;
        }
        finally
        {
            sandbox?.End();
            call.Locked(() => Retire(call, job, confined, exitCode));
            sandbox?.Dispose();
        }
        send(new RunUpdate(job.Id, exitCode, confined.EndReason is { } reason ? [$"the job was ended: {reason}"] : []));
    }

    private static JobStreams TakeStreams(CommandCall call)
    {
        if (call.Descriptors is not [var input, var output, var error, var onVolume])
        {
            throw new InputException("a job needs its three standard streams and a descriptor on the volume");
        }
        // The sandbox shows the volume whatever guards the way to its mount point, so the caller must have got there.
        call.InodeOf(onVolume);
        call.Peer.Files[^1].Dispose();
        return PidNamespace.NumberOf(call.Peer.Pid) != 0 ? new JobStreams([input, output, error], call.Peer.Uid)
            : throw new IOException("the daemon cannot examine the caller's process; it needs CAP_SYS_PTRACE and the same pid namespace");
    }

    private static JobRequest Parse(CommandCall call, RunRequest request, JobStreams streams)
    {
        var asked = new JobRequest
        {
            Label = request.Label is null ? null : call.Policy.Labels.Parse(request.Label),
            Ceiling = request.Ceiling is null ? null : call.Policy.Labels.Parse(request.Ceiling),
            Network = request.Network,
            Interactive = streams.IsInteractive,
            FromCaller = streams.FromCaller,
            ToCaller = streams.ToCaller,
            Lent = PrivilegeSet.Parse(request.Privileges ?? "", CommandCall.Accounts),
            KeepsUnlocked = request.KeepUnlocked,
            Program = request.Program is null ? null : call.Locked(() => ProgramHandlers.Find(call, request.Program)),
        };
        return asked is { Label: { } label, Ceiling: { } ceiling } && !ceiling.Dominates(label)
            ? throw new InputException($"--label {call.Format(label)} is above --ceiling {call.Format(ceiling)}")
            : request is { Arguments: [], Program: null } || request.Arguments.Concat(request.Environment).Any(word => word is null || word.Contains((byte)0))
                ? throw new InputException("the command is missing or malformed")
                : asked;
    }

    private static (Job, ConfinedJob) Admit(CommandCall call, JobRequest asked, string command)
    {
        (Volume volume, Job starter) = (call.Volume, call.Caller.Job);
        if (asked.Program is { } program && !program.IsSameAs(ProgramHandlers.Find(call, program.Name)))
        {
            throw new IOException($"the program '{program.Name}' was authorized anew just now; try again");
        }
        Decision decision = ConfinementRules.Start(call.Subject, starter.User, asked, volume.Jobs.Confined.Of(starter.Uid).Count, out Confinement terms);
        call.Require(decision);
        var confined = new ConfinedJob(starter, terms, command);
        var job = new Job(volume.Jobs.NewId(), starter.User) { Confined = confined, Label = terms.Start };
        job.Refresh(starter.User, volume.Policy);

        PrivilegeSet used = confined.Privileges.Union(asked.Lent).Union(PrivilegeSet.Of(decision.Privilege));
        string detail = $"started by job {starter.Id}, ceiling {call.Format(terms.Ceiling)}{(asked.Network ? ", network" : "")}"
            + string.Concat(terms.Directories.Select(outlet => $", outlet {outlet.Name}"))
            + (asked.Program is null ? "" : $", program {asked.Program.Name}, sha256 {asked.Program.Sha256}") + $": {command}";
        call.Check(volume.Enforcer.Enact(call.Caller, [new Step(null, decision with { Privilege = Privilege.None })], alongside: () =>
            job.Cause = volume.Recorder.Append(volume.Recorder.Draft(call.Caller, TrailEvents.Run) with
            {
                Job = job.Id,
                JobLabel = job.Label,
                Before = starter.Label,
                After = job.Label,
                Privilege = used.IsEmpty ? null : used.ToString(),
                Detail = detail,
            })));
        volume.Jobs.Confined.Add(job, confined);
        return (job, confined);
    }

    private static void Retire(CommandCall call, Job job, ConfinedJob confined, int? exitCode)
    {
        call.Volume.Jobs.Confined.Remove(job, confined);
        _ = call.Volume.Recorder.Note(call.Caller, call.Volume.Recorder.Draft(call.Caller, TrailEvents.Job) with
        {
            Job = job.Id,
            JobLabel = job.Label,
            Detail = $"ended: {confined.EndReason ?? (exitCode is null ? "it did not start" : $"exit code {exitCode}")}",
        });
    }

    private static SandboxPlan Plan(CommandCall call, RunRequest request, Confinement terms, string door) => new()
    {
        Uid = call.Peer.Uid,
        Gid = call.Peer.Gid,
        Groups = call.Peer.Groups,
        CallerPid = call.Peer.Pid,
        UserName = CommandCall.Accounts.FormatUser(call.Peer.Uid),
        Home = HostAccounts.HomeOf(call.Peer.Uid),
        Volume = HostPath.Volumes().Where(mount => new DeviceNumber(mount.Major, mount.Minor) == call.Volume.Device).MinBy(mount => mount.MountPoint != call.Volume.MountPoint)
            ?? throw new IOException("the volume is no longer mounted"),
        ControlDoor = door,
        Network = terms.Request.Network,
        Directories = terms.Directories,
        Arguments = request.Arguments,
        Environment = request.Environment,
        WorkingDirectory = request.WorkingDirectory,
        Umask = request.Umask,
    };

    private static string[] Notices(CommandCall call, Confinement terms) =>
        terms.Request.Label is { } label && label != terms.Start ? [$"the job starts at {call.Format(terms.Start)}, not {call.Format(label)}: it cannot start below you or its floor"] : [];

    private static string Describe(RunRequest request, AuthorizedProgram? program)
    {
        string command = string.Join(' ', request.Arguments.Take(ShownCommandLength).Select(word => FileText.Escape(word.AsSpan(0, Math.Min(word.Length, ShownCommandLength)))));
        command = program is null ? command : $"{FileText.Escape(program.Path)} {command}".TrimEnd();
        return command.Length <= ShownCommandLength ? command : command[..ShownCommandLength] + "...";
    }

    private static NoFields SendSignal(CommandCall call, SignalRequest request)
    {
        Sandbox? sandbox = call.Locked(() => call.Volume.Jobs.Confined.Of(call.Peer.Uid).FirstOrDefault(job => job.Id == request.Job)?.Confined?.Sandbox);
        (sandbox ?? throw new InputException("you have no such job")).Send(Enum.IsDefined((Signal)request.Signal) ? (Signal)request.Signal : throw new InputException("unknown signal"));
        return NoFields.Value;
    }
}
