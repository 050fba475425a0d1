using LabelFs.Control;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>The <c>program</c> commands.</summary>
internal static class ProgramHandlers
{
    public static void Map(CommandMap map)
    {
        map.Map(RunMessages.Authorize, Authorize);
        map.Map(RunMessages.Revoke, Revoke);
        map.Map(RunMessages.Programs, (call, _) => call.Locked(() => Known(call)).Select(Describe).ToArray());
    }

    /// <summary>Ask under the gate.</summary>
    public static AuthorizedProgram Find(CommandCall call, string name) => call.Volume.Store.Programs.Find(AuthorizedProgram.ParseName(name))
        ?? throw new InputException($"no program {Spelling.Quote(name)} is authorized"
            + (Spelling.Nearest(name, Known(call).Select(program => program.Name)) is { } near ? $": did you mean '{near}'?" : "; see 'labelfs program list'"));

    /// <summary>A file that is unfit to be a program is a refusal, and recorded as one.</summary>
    public static ProgramImage Load(CommandCall call, string path)
    {
        try
        {
            return ProgramImage.Read(path);
        }
        catch (IOException error)
        {
            call.Locked(() => call.Require(Decision.Refuse($"the program is not safe to run: {error.Message}")));
            throw;
        }
    }

    private static List<AuthorizedProgram> Known(CommandCall call) => call.Volume.Store.Programs.All().FindAll(program => ConfinementRules.KnowsProgram(call.Subject, program));

    private static ProgramInfo Authorize(CommandCall call, AuthorizeRequest request)
    {
        call.Locked(() => call.Require(ConfinementRules.ManagePrograms(call.Subject)));
        string name = AuthorizedProgram.ParseName(request.Name);
        IReadOnlyList<AcdWho> users = AuthorizedProgram.ParseUsers(request.Users, CommandCall.Accounts);
        PrivilegeSet privileges = PrivilegeSet.Parse(request.Privileges ?? "", CommandCall.Accounts);
        ProgramImage image = Load(call, request.Path is ['/', ..] && !request.Path.Contains('\0') ? request.Path : throw new InputException("the program's path must be absolute"));
        var program = new AuthorizedProgram(name, image.Path, image.Sha256, privileges, users);
        return Describe(call.Change(() =>
        {
            call.Require(request.Sha256?.Trim().Equals(image.Sha256, StringComparison.OrdinalIgnoreCase) ?? true ? Decision.Allow
                : Decision.Refuse($"the file's SHA-256 is {image.Sha256}, not the one given"));
            return Commit(call, program, revoke: false);
        }));
    }

    private static ProgramInfo Revoke(CommandCall call, RevokeRequest request) => Describe(call.Change(() =>
    {
        call.Require(ConfinementRules.ManagePrograms(call.Subject));
        return Commit(call, Find(call, request.Name), revoke: true);
    }));

    private static AuthorizedProgram Commit(CommandCall call, AuthorizedProgram program, bool revoke)
    {
        Volume volume = call.Volume;
        call.Require(ConfinementRules.ManagePrograms(call.Subject));
        using (Sidecar.Transaction transaction = volume.Store.Sidecar.Begin())
        {
            volume.Store.Programs.Delete(program.Name);
            if (!revoke)
            {
                volume.Store.Programs.Add(program);
            }
            volume.Recorder.Append(volume.Recorder.Draft(call.Caller, TrailEvents.Program) with
            {
                Privilege = "admin",
                Detail = $"{program.Name}: {FileText.Escape(program.Path)}, sha256 {program.Sha256}, "
                    + $"privileges {(program.Privileges.IsEmpty ? "none" : program.Privileges)}, users {program.StoredUsers}",
            });
            transaction.Commit();
        }
        foreach (ConfinedJob? job in volume.Jobs.Confined.All.Select(job => job.Confined))
        {
            if (job?.Terms.Request.Program is { } running && running.Name == program.Name && (revoke || !running.IsSameAs(program)))
            {
                job.End($"the authorization of '{program.Name}' was {(revoke ? "revoked" : "replaced")}");
            }
        }
        return program;
    }

    private static ProgramInfo Describe(AuthorizedProgram program) => new(
        program.Name, FileText.Escape(program.Path), program.Sha256, program.Privileges.Names(CommandCall.Accounts), [.. program.Users.Select(who => who.Format(CommandCall.Accounts))]);
}
