namespace LabelFs.Mounted.Tests;

/// <summary>A uid on one volume. Its commands start at the top of the volume, with <c>labelfs</c> on the PATH.</summary>
public sealed class User(Volume volume, uint uid, uint gid, params uint[] groups)
{
    private Actor actor;

    public uint Uid => uid;

    public uint Gid => gid;

    /// <summary>The uid, as the command line takes it.</summary>
    public string Name => $"{uid}";

    /// <summary>This user's long-lived process. It starts on first use.</summary>
    public Actor Sys => actor ??= NewActor();

    public string JobLabel => Job("label");

    public string JobCeiling => Job("ceiling");

    /// <summary>Runs a bash script with <c>-e</c> and <c>pipefail</c>.</summary>
    public Outcome Sh(string script, string input = "", TimeSpan? timeout = null)
    {
        using var child = Start(script);
        return child.Wait(input, timeout);
    }

    public Outcome Labelfs(params string[] arguments) => Run([TestHost.Binary, .. arguments]);

    public Outcome Run(params string[] arguments)
    {
        using var child = Spawn(volume.WorkingDirectory, arguments);
        return child.Wait();
    }

    /// <summary>Starts a bash script in the background. It is killed with the volume at the latest.</summary>
    public Child Start(string script) => volume.Own(Spawn(volume.WorkingDirectory, ["bash", "-e", "-o", "pipefail", "-c", "umask 022; " + script]));

    public Actor NewActor() => volume.Own(new Actor(Spawn("/", ["python3", "-I", "-S", TestHost.ActorScript]), volume));

    /// <summary>Ends <see cref="Sys"/>, which closes all that it holds.</summary>
    public void LogOut()
    {
        actor?.Dispose();
        actor = null;
    }

    public override string ToString() => Name;

    private string Job(string field) => Labelfs("job", "show", "--json").Json().GetProperty(field).GetString();

    private Child Spawn(string directory, string[] arguments) => new(
        [
            "setpriv", $"--reuid={uid}", $"--regid={gid}", groups.Length == 0 ? "--clear-groups" : $"--groups={string.Join(',', groups)}",
            "env", "-C", directory, $"LABELFS_VOLUME={volume.MountPoint}", $"HOME={volume.Outside}", $"TMPDIR={volume.Outside}",
            $"PATH={Path.GetDirectoryName(TestHost.Binary)}:/usr/sbin:/usr/bin:/sbin:/bin", .. arguments,
        ],
        () => volume.DaemonLog);
}
