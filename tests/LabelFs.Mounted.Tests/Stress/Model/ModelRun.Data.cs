using static LabelFs.Mounted.Tests.World;

namespace LabelFs.Mounted.Tests;

// The calls that read and write files.
internal sealed partial class ModelRun
{
    private const string NoteAttribute = "user.note";

    private void Open(Job job)
    {
        if (PickPath(job, directory: false) is not { } path || world.Handles.Count(handle => handle.Job == job) >= 4)
        {
            return;
        }

        var (node, flags) = (world.Paths[path], random.Pick(["RDONLY", "WRONLY", "RDWR"]));
        var (reads, writes) = (flags != "WRONLY", flags != "RDONLY");
        var prediction = reads ? world.AgainstRising(job, node.Label) : new Prediction();

        // A file that is open already could be mapped, so a read-write open may have to raise it at once.
        var early = reads && writes && world.Handles.Any(handle => handle.Node == node);
        var against = world.AgainstRaising(node, node.Label | job.Label, risingToo: job).Where(errno => early || (writes && errno == Errno.EACCES));
        var reply = job.Sys.Open(path, flags);
        if (Agree($"open {flags}", job, reply, IfSeen(job, path, prediction.Perhaps(against))))
        {
            Rise(job, reads ? node.Label : job.Label);
            MayHaveRisen(node, early ? job.Label : node.Label);
            world.Handles.Add(new Handle(job, node, reply.Value, reads, writes));
        }
    }

    private void Read(Job job)
    {
        if (PickHandle(job, handle => handle.Reads) is { } handle)
        {
            var reply = handle.Mapping is { } address ? job.Sys.ReadMapped(address, Mark.TagLength) : job.Sys.Read(handle.Fd);
            Agree(handle.Mapping is null ? "read" : "read mapped", job, reply, new Prediction());
            CheckData(job, handle.Node, handle.Mapping is null ? handle.Node.Content : handle.Node.Content[..Mark.TagLength], reply.Value);
        }
    }

    private void Write(Job job)
    {
        if (PickHandle(job, handle => handle.Writes) is not { Node: var node } handle)
        {
            return;
        }

        var tag = job.Label.Tag(++serial);
        var offset = handle.Mapping is null ? Math.Min(node.Content.Length, random.Next(4) * Mark.TagLength) : 0;
        var reply = handle.Mapping is { } address ? job.Sys.WriteMapped(address, tag) : job.Sys.Write(handle.Fd, tag, offset);
        if (Changed(handle.Mapping is null ? "write" : "write mapped", job, node, reply, Writing(job, node)))
        {
            node.Content = node.Content[..offset] + tag + node.Content[Math.Min(node.Content.Length, offset + tag.Length)..];
            if (handle.Mapping is not null)
            {
                job.Sys.Call("msync", handle.Mapping).Ok();
            }
        }
    }

    private void Map(Job job)
    {
        if (PickHandle(job, handle => handle is { Reads: true, Mapping: null, Node.Content.Length: > 0 }) is not { } handle)
        {
            return;
        }

        // A handle whose writes the daemon watches cannot be mapped.
        var reply = job.Sys.Map(handle.Fd, handle.Writes);
        if (Agree("map", job, reply, new Prediction().Perhaps(handle.Writes ? [Errno.ENODEV] : [])))
        {
            Require(!handle.Writes || handle.Node.Label.Dominates(job.Label), $"{job} has mapped a {handle.Node.Label} file for writing");
            world.Handles.Add(handle with { Mapping = reply.Value });
            Release(handle);
        }
    }

    private void Close(Job job)
    {
        if (PickHandle(job, _ => true) is { } handle)
        {
            Release(handle);
        }
    }

    // Never to nothing, because touching a mapping past the end of its file is a signal.
    private void Truncate(Job job)
    {
        if (PickPath(job, directory: false) is { } path && world.Paths[path] is { Content.Length: > 0 } node
            && Changed("truncate", job, node, job.Sys.Truncate(path, Mark.TagLength), IfSeen(job, path, Writing(job, node))))
        {
            node.Content = node.Content[..Mark.TagLength];
        }
    }

    private void SetNote(Job job)
    {
        var tag = job.Label.Tag(++serial);
        if (PickPath(job, directory: random.Next(4) == 0) is { } path && world.Paths[path] is var node
            && Changed("setxattr", job, node, job.Sys.SetAttribute(path, NoteAttribute, tag), IfSeen(job, path, Writing(job, node))))
        {
            node.Note = tag;
        }
    }

    private void GetNote(Job job)
    {
        if (PickPath(job, directory: random.Next(4) == 0) is { } path && world.Paths[path] is { Note: not null } node)
        {
            var reply = job.Sys.GetAttribute(path, NoteAttribute);
            if (Agree("getxattr", job, reply, IfSeen(job, path, world.AgainstRising(job, node.Label))))
            {
                Rise(job, node.Label);
                CheckData(job, node, node.Note, reply.Value);
            }
        }
    }

    private void Relabel(Job job)
    {
        if (PickPath(job, directory: false) is not { } path)
        {
            return;
        }

        var node = world.Paths[path];
        job = random.Next(4) == 0 ? job : node.Owner;
        var label = random.Next(4) == 0 ? random.Pick(Mark.All) : (random.Pick(Mark.All) & job.Clearance & node.Ceiling) | node.Label;
        var legal = job == node.Owner && label.Dominates(node.Label | job.Label) && job.Clearance.Dominates(label);
        var prediction = label == node.Label ? new Prediction() : world.AgainstLifting(job, node, label).Refuse(Errno.EACCES, !legal);
        node.Label = Agree("relabel", job, job.Sys.SetAttribute(path, Volume.LabelAttribute, $"{label}"), IfSeen(job, path, prediction)) ? label : node.Label;
        Lifted(job, node);
    }

    private void Lifted(Job job, Node node)
    {
        Check(node);
        Rise(job, world.IsReading(job, node) ? node.Label : job.Label);
    }

    private Prediction Writing(Job job, Node node) => new Prediction().Refuse(world.AgainstRaising(node, node.Label | job.Label));

    private bool Changed(string kind, Job job, Node node, Reply reply, Prediction prediction)
    {
        node.Label |= Agree(kind, job, reply, prediction) ? job.Label : node.Label;
        Check(node);
        return reply.Succeeded;
    }

    private Handle PickHandle(Job job, Func<Handle, bool> suits)
    {
        var picked = world.Handles.Where(handle => handle.Job == job && suits(handle)).ToArray() is { Length: > 0 } handles ? random.Pick(handles) : null;
        subject = picked?.Node ?? subject;
        return picked;
    }

    private void Release(Handle handle)
    {
        (handle.Mapping is { } address ? handle.Job.Sys.Unmap(address) : handle.Job.Sys.Close(handle.Fd)).Ok();
        world.Handles.Remove(handle);
        history.Add((handle.Node, $"   {handle.Job} lets go of {(handle.Mapping is null ? "descriptor" : "mapping")} {handle.Fd}"));
        if (handle.Node.Pin is { } pin && !world.Handles.Any(other => other.Node == handle.Node))
        {
            volume.Root.Sys.Close(pin).Ok();
            handle.Node.Pin = null;
        }
    }
}
